"""Small files in the shapes of the named formats."""


def green_button(prefix="espi:", body=""):
    def reading(start, value):
        period = f"<E:duration>900</E:duration><E:start>{start}</E:start>"
        parts = f"<E:timePeriod>{period}</E:timePeriod><E:value>{value}</E:value>"
        return f"<E:IntervalReading>{parts}</E:IntervalReading>"

    def entry(links, content):
        tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links)
        return f"<entry>{tags}<content>{content}</content></entry>\n"

    entries = []
    for meter, (flow, power, values) in enumerate([(1, 3, [1, 2, 3]), (19, -1, [40, 50, 60])]):
        own, kind = f"Point/1/MeterReading/{meter}", f"ReadingType/{9 - meter}"
        fields = {"flowDirection": flow, "powerOfTenMultiplier": power, "uom": 72}
        described = "".join(f"<E:{name}>{value}</E:{name}>" for name, value in fields.items())
        readings = "".join(reading(1704067200 + 900 * n, v) for n, v in enumerate(values))
        entries.insert(0, entry([("self", kind)], f"<E:ReadingType>{described}</E:ReadingType>"))
        entries += [
            entry(
                [("self", own), ("related", f"{own}/IntervalBlock"), ("related", kind)],
                "<E:MeterReading/>",
            ),
            entry(
                [("self", f"{own}/IntervalBlock/1")],
                f"<E:IntervalBlock>{readings}</E:IntervalBlock>",
            ),
        ]
    entries.append(entry([], "<E:UsageSummary><E:value>999999</E:value></E:UsageSummary>"))
    feed = f'<feed xmlns="urn:atom" xmlns:espi="urn:espi">{body}{"".join(entries)}</feed>'
    return feed.replace("E:", prefix)


NEM12 = "\n".join(
    [
        "100,NEM12,202401031200,MDP,RETAILER",
        "200,6001234567,E1B1,1,E1,N1,M1,kWh,30,",
        f"300,20240101,{'0.5,' * 48}A,,,20240103120000,",
        f"300,20240102,{'0,' * 4}{'1,' * 44}V,,,20240103120000,",
        "400,1,4,N,,",
        "400,5,6,S14,1,",
        "400,7,48,A,,",
        "200,6001234567,E1B1,2,B1,N1,M1,WH,15,",
        f"300,20240101,{'10,' * 96}A,,,20240103120000,",
        "900",
    ]
)

ENTSOE = """"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|AT"
"31.03.2024 00:00 - 31.03.2024 01:00","10.00","EUR"
"31.03.2024 01:00 - 31.03.2024 02:00","-20.50","EUR"
"31.03.2024 02:00 - 31.03.2024 03:00","",""
"31.03.2024 03:00 - 31.03.2024 04:00","n/e","EUR"
"31.03.2024 04:00 - 31.03.2024 05:00","40.50","EUR"
"""

SMARD = """Datum von;Datum bis;Österreich [€/MWh] Originalauflösungen;Polen [€/MWh]
27.10.2024 01:00;27.10.2024 02:00;1.000,50;-
27.10.2024 02:00;27.10.2024 03:00;20,00;-
27.10.2024 02:00;27.10.2024 03:00;30,00;-
27.10.2024 03:00;27.10.2024 04:00;-50,50;-
"""

NYISO = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n" + "".join(
    f"11/03/2024 0{hour}:00,{zone},{ptid},{price * factor}.00,0.10\n"
    for hour, price in [(0, 10), (1, 20), (1, 30), (2, 40)]
    for zone, ptid, factor in [("CAPITL", 61757, 1), ("N.Y.C.", 61761, 2)]
)

ENERGYPLUS = """Date/Time,Electricity:Facility [J](Hourly),Electricity:Facility [J](Monthly)
 01/31  23:00:00,3600000
 01/31  24:00:00,7200000,999999999
 02/01  01:00:00,10800000
"""

HTML = """<html><body><table>
<tr><th colspan="2">Time<th>Load<br>(kWh)
<tr><td>2024-01-20<td>00:00<td>1.5&nbsp;
<tr><td>2024-01-20<td>01:00<td><b>2</b>
</table></body></html>
"""

EXCEL_XML = """<?xml version="1.0"?><Workbook><Worksheet><Table>
<Row><Cell><Data>Time</Data></Cell><Cell ss:Index="3"><Data>kWh</Data></Cell></Row>
<Row><Cell><Data>2024-01-20T00:00:00.000</Data></Cell><Cell/><Cell><Data>1.5</Data></Cell></Row>
<Row><Cell><Data>2024-01-20T01:00:00.000</Data></Cell><Cell/><Cell><Data>2</Data></Cell></Row>
</Table></Worksheet></Workbook>
"""
