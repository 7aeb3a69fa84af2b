const charts = [...document.querySelectorAll(".chart")];
const specOf = (chart) => JSON.parse(chart.nextElementSibling.textContent);
const settings = { displayModeBar: false, responsive: true, showTips: false, doubleClick: "reset" };

// Zooming one chart of a group zooms the others.
function follow(chart) {
  chart.on("plotly_relayout", () => {
    const range = chart.layout.xaxis.range;
    for (const other of charts) {
      if (other.group === chart.group && String(other.layout.xaxis.range) !== String(range)) {
        Plotly.relayout(other, { "xaxis.range": [...range] });
      }
    }
  });
}

const drawn = Promise.all(charts.map((chart) => {
  const { data, layout, group } = specOf(chart);
  // On a touch screen a drag must scroll the page.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  chart.group = group;
  return Plotly.newPlot(chart, data, layout, settings);
})).then(() => charts.filter((chart) => chart.group).forEach(follow));

// Paper is narrower than the screen, and no resize event says so.
function fit(onPaper) {
  for (const chart of charts) {
    const share = chart.closest(".columns") ? 330 : 680;
    Plotly.relayout(chart, { width: onPaper ? share : null, height: chart.clientHeight });
  }
}
addEventListener("beforeprint", () => fit(true));
addEventListener("afterprint", () => fit(false));
