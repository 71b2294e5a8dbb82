// Joins the page's controls to its data.

const report = JSON.parse(byId("data").textContent);

function km2Text(km2) {
  if (km2 > 0 && km2 < 0.001) return "< 0.001 km²";
  return `${km2.toLocaleString("en", km2 >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: km2 >= 1 ? 3 : 2 })} km²`;
}

function nearest(times, time) {
  return times.reduce((best, other, i) => (Math.abs(other - time) < Math.abs(times[best] - time) ? i : best), 0);
}

function press(buttons, chosen) {
  for (const button of buttons) button.setAttribute("aria-pressed", button === chosen);
}

// The fused series has no scenes of its own. It borrows those of the source that saw most on the date.
function scenesBehind(source, position) {
  const looks = (source.isFused ? report.sources : [])
    .map((other) => [other, other.dates.indexOf(source.dates[position])])
    .filter(([other, at]) => !other.isFused && at >= 0)
    .sort(([a, i], [b, j]) => b.areas.seen[j] - a.areas.seen[i]);
  return looks[0] ?? [source, position];
}

function showPicture(source, layer, position) {
  if (layer === "false_colour") [source, position] = scenesBehind(source, position);
  const url = source.pictures[layer][layer === "frequency" ? 0 : position];
  const image = byId("picture");
  image.hidden = !url;
  byId("no-picture").hidden = Boolean(url);
  if (url) image.src = url;
  image.alt = `${layer.replace("_", " ")} map from ${source.name}`;
  byId("stamp").textContent = (report.simulated ? "simulated · " : "") + (layer === "frequency" ? "all dates" : dayText(source.times[position]));
  byId("map").style.setProperty("--aspect", source.aspect);
  byId("scale").style.width = `${100 * source.scaleBar.share}%`;
  byId("scale").textContent = source.scaleBar.label;
  for (const [id, d] of [["zones", source.zones], ["sensors", source.sensors], ["sensor-rims", source.sensors]]) byId(id).setAttribute("d", d);
  legend(byId("map-legend"), [...(source.legends[layer] ?? report.legends[layer]), ...source.overlayLegend]);
}

function showFigures({ areas, times, floodIsKnown }, position) {
  const at = (name) => areas[name][position];
  const isSeen = at("seen") > 0;
  const rows = [["Share of the site in view", percentText(at("seen"))], ["All water seen", isSeen ? km2Text(at("water")) : "unknown"]];
  if (floodIsKnown[position] && isSeen) {
    rows.push(["Flood", km2Text(at("flood"))], ["Short or agronomic inundation", km2Text(at("inundation"))], ["Permanent water", km2Text(at("permanent"))]);
  }
  if (at("hidden") > 0) rows.push(["Flooded when last seen, now hidden", km2Text(at("hidden"))]);
  if (at("provisional") > 0) rows.push(["Provisional: may yet prove a flood", km2Text(at("provisional"))]);
  byId("figures").replaceChildren();
  for (const [term, value] of rows) {
    add(byId("figures"), "dt", {}, term);
    add(byId("figures"), "dd", {}, value);
  }
  byId("date").textContent = dayText(times[position]);
  byId("provisional").hidden = !(at("provisional") > 0);
}

function showScenes(source, position) {
  const [container, figure, url] = [byId("passes"), byId("scene"), source.pictures.false_colour[position]];
  // The panel never shrinks, so that what lies below it stays put while the slider moves.
  const panel = container.parentElement;
  panel.style.minHeight = `${panel.offsetHeight}px`;
  figure.hidden = !url;
  if (url) figure.firstChild.src = url;
  figure.firstChild.style.aspectRatio = source.aspect;
  figure.lastChild.textContent = `The scene, from ${source.label}`;
  container.replaceChildren();
  for (const pass of source.passes[position]) {
    if (pass.heights) histogram(add(container, "div", { class: "chart", role: "img", "aria-label": `Histogram of ${pass.label}` }), pass, report.colours);
    const caption = add(container, "p", { class: "note" }, `${pass.caption} `);
    if (pass.isWeak) add(caption, "span", { class: "tag caution" }, "weak evidence");
  }
}

function startViewer() {
  const slider = byId("slider");
  const [sourceButtons, layerButtons] = ["source", "layer"].map((name) => [...document.querySelectorAll(`[data-${name}]`)]);
  let source, layer = "flood", player, markDate = () => {};
  for (const each of report.sources) each.times = each.dates.map(Date.parse);

  const drawArea = responsive(byId("area"), () => {
    byId("passes").replaceChildren();
    byId("passes").parentElement.style.minHeight = "";
    markDate = areaChart(byId("area"), byId("area-legend"), source, report.colours, (time) => show(nearest(source.times, time)));
    show(slider.valueAsNumber);
  });

  function show(position) {
    slider.value = position;
    position = slider.valueAsNumber;
    slider.setAttribute("aria-valuetext", dayText(source.times[position]));
    byId("earlier").disabled = position === 0;
    byId("later").disabled = position === source.times.length - 1;
    press(layerButtons, layerButtons.find((button) => button.dataset.layer === layer));
    showPicture(source, layer, position);
    showFigures(source, position);
    showScenes(...scenesBehind(source, position));
    markDate(source.times[position]);
  }

  function choose(number, time) {
    source = report.sources[number];
    press(sourceButtons, sourceButtons[number]);
    if (!source.pictures[layer].some(Boolean) && layer === "flood") layer = "water";
    byId("fused-note").hidden = !source.isFused;
    byId("area-source").textContent = source.label;
    slider.max = source.times.length - 1;
    slider.value = nearest(source.times, time);
    drawArea();
  }

  function play() {
    player = player ? clearInterval(player) : setInterval(() => show((slider.valueAsNumber + 1) % source.times.length), 450);
    byId("play").textContent = player ? "Pause" : "Play";
  }

  slider.oninput = () => show(slider.valueAsNumber);
  byId("earlier").onclick = () => show(slider.valueAsNumber - 1);
  byId("later").onclick = () => show(slider.valueAsNumber + 1);
  byId("play").onclick = play;
  byId("picture").onerror = () => ([byId("picture").hidden, byId("no-picture").hidden] = [true, false]);
  sourceButtons.forEach((button, number) => (button.onclick = () => choose(number, source.times[slider.valueAsNumber])));
  for (const button of layerButtons) {
    button.onclick = () => {
      layer = button.dataset.layer;
      show(slider.valueAsNumber);
    };
  }
  for (const link of document.querySelectorAll("[data-peak]")) {
    link.onclick = () => {
      layer = "flood";
      choose(Number(link.dataset.of), Date.parse(link.dataset.peak));
    };
  }
  choose(0, Date.parse(report.openingDate));
}

function startLoggers() {
  const [chart, choice] = [byId("levels"), byId("logger")];
  // Times are sent as minutes, to keep the page small.
  const inMs = ([minutes, ...rest]) => [minutes * 60000, ...rest];
  const draw = responsive(chart, () => {
    const logger = report.loggers[choice.selectedIndex];
    const times = logger.minutes.map((minutes) => (logger.start + minutes) * 60000);
    loggerChart(chart, byId("levels-legend"), { ...logger, times, outliers: logger.outliers.map(inMs), passes: logger.passes.map(inMs) });
    byId("logger-note").textContent = logger.caption;
  });
  choice.onchange = draw;
  draw();
}

if (report.sources.length) startViewer();
if (report.loggers.length) startLoggers();
for (const [kind, draw] of [["roc", rocChart], ["evi", eviChart]]) {
  for (const chart of document.querySelectorAll(`[data-${kind}]`)) {
    responsive(chart, () => draw(chart, report.leagues[chart.dataset[kind]][kind]))();
  }
}
