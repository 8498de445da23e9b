/** Draws each figure that the page describes, also in parts that htmx loads later. */

/** @type {{ newPlot(target: Element, data: object[], layout: object, config: object): void }} */
const plotly = Reflect.get(window, "Plotly");

function drawFigures() {
  for (const figure of document.querySelectorAll("figure[data-figure]:empty")) {
    const { data, layout } = JSON.parse(figure.getAttribute("data-figure") ?? "");
    plotly.newPlot(figure, data, layout, { responsive: true, displaylogo: false, modeBarButtons: [["toImage"]] });
  }
}

drawFigures();
document.addEventListener("htmx:afterSettle", drawFigures);
