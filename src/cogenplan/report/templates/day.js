const days = JSON.parse(document.getElementById("day-data").textContent);
const [dayInput, strategyInput] = ["day", "strategy"].map((id) => document.getElementById(id));
const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const wall = unpack(days.wall, Int32Array);

function values(packed, first, last) {
  packed.unpacked ??= unpack(packed.codes, Uint16Array);
  const part = Array.from(packed.unpacked.slice(first, last), (code) =>
    code === 0xffff ? null : Math.round((packed.low + code * packed.scale) * 100) / 100);
  return [...part, part.at(-1)];
}

function showDay() {
  const index = days.days.indexOf(dayInput.value);
  if (index < 0) return;
  const [first, last] = days.firstOfDay.slice(index, index + 2);
  const x = Array.from(wall.slice(first, last + 1), (seconds) =>
    new Date((days.origin + seconds) * 1000).toISOString().slice(0, 19));
  const saved = days.saved[strategyInput.value][index];
  const amount = Math.abs(saved).toLocaleString("en", { minimumFractionDigits: 2 });
  document.getElementById("day-saving").textContent =
    `On ${dayInput.value}, ${strategyInput.value} ${saved < 0 ? "lost" : "saved"} ${`${amount} ${days.currency}`.trim()}.`;
  return Promise.all(charts.filter((chart) => chart.group === "day").map((chart, channel) => {
    const y = [days.demand, days.made[strategyInput.value]].map((pair) => values(pair[channel], first, last));
    return Plotly.update(chart, { x: [x, x], y }, { "xaxis.range": [x[0], x.at(-1)] });
  }));
}

dayInput.onchange = strategyInput.onchange = showDay;
const ready = drawn.then(showDay);
