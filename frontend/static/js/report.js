/** Draws each figure that the page describes. */

/** @type {{ newPlot(target: Element, data: object[], layout: object, config: object): void }} */
const plotly = Reflect.get(window, "Plotly");

for (const figure of document.querySelectorAll("figure")) {
  const { data, layout } = JSON.parse(figure.dataset.figure ?? "");
  plotly.newPlot(figure, data, layout, { responsive: true, displaylogo: false, modeBarButtons: [["toImage"]] });
}
