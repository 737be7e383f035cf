// The map to explore. Names reach the page as text nodes only, never as markup.
(() => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  const { problems, coasts } = JSON.parse(byId("atlas").textContent);
  const SPOKE = "#56B4E9", TRUNK = "#D55E00", EXISTING = "#0072B2", PLAIN = "#444444";
  const GAIN = "#009E73", LOSS = "#CC3399", WATER = "#E9F0F5";
  const LABELS = 60; // The most that are shown at once.

  function element(tag, content, className = "") {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...[content].flat());
    return made;
  }
  const row = (tag, cells) => element("tr", cells.map((cell, at) => element(tag, cell, at > 1 ? "number" : "")));
  const number = (value) =>
    value.toLocaleString("en", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
  const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0) || 1;

  // A place that goes by a code is shown with its name.
  const title = (node) => {
    const code = problem.names[node], name = problem.full_names[node];
    return name === code ? name : `${name} (${code})`;
  };

  const inReport = document.body.classList.contains("report");
  const map = L.map("map", {
    crs: L.CRS.Simple,
    renderer: L.canvas({ tolerance: 5 }),
    attributionControl: false,
    scrollWheelZoom: !inReport, // There the wheel scrolls the page, until the map is clicked.
    zoomSnap: 0.25,
    minZoom: -3,
    maxZoom: 14,
  });
  map.on("focus", () => map.scrollWheelZoom.enable());
  const [land, links, dots, labels] = [0, 1, 2, 3].map(() => L.layerGroup().addTo(map));
  const ruler = document.createElement("canvas").getContext("2d");
  let problem, scenario, positions, selected;

  function showProblem(index) {
    problem = problems[index];
    selected = undefined;
    // Any instance is 256 units across, so that the same zoom levels suit all.
    const { min, max } = L.bounds(problem.points.map(([x, y]) => [x, y * problem.stretch]));
    const scale = 256 / (Math.max(max.x - min.x, max.y - min.y) || 1);
    const place = ([x, y]) => L.latLng((y * problem.stretch - min.y) * scale, (x - min.x) * scale);
    positions = problem.points.map(place);
    land.clearLayers();
    if (byId("map").classList.toggle("geographic", problem.axes === "geographic")) drawLand(place);
    byId("names").replaceChildren(...problem.names.map((_, node) => new Option("", title(node))));
    const buttons = problem.scenarios.map((each) => {
      const button = element("button", each.name);
      button.addEventListener("click", () => showScenario(each));
      return button;
    });
    byId("scenarios").replaceChildren(...(buttons.length > 1 ? buttons : []));
    scenario = problem.scenarios.find((each) => each.role === "best") ?? problem.scenarios[0];
    fit();
    showScenario(scenario);
  }

  // In a PDF, a canvas hides what lies under it. So the sea and the land are on the same one as the rest.
  function drawLand(place) {
    const sea = { interactive: false, stroke: false, fillColor: WATER, fillOpacity: 1 };
    land.addLayer(L.rectangle([place([-540, -90]), place([540, 90])], sea));
    for (const [kind, fillColor] of [["land", "#FBFAF6"], ["water", WATER]]) {
      const style = { interactive: false, color: "#C3CCD3", weight: 0.7, fillColor, fillOpacity: 1 };
      for (const turn of [-360, 0, 360]) {
        for (const steps of coasts[kind]) {
          const ring = [];
          for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
            ring.push(place([(x += steps[i]) / 100 + turn, (y += steps[i + 1]) / 100]));
          }
          land.addLayer(L.polygon(ring, style));
        }
      }
    }
  }

  function showScenario(chosen) {
    scenario = chosen;
    [...byId("scenarios").children].forEach((button, index) =>
      button.setAttribute("aria-pressed", problem.scenarios[index] === chosen));
    dots.clearLayers();
    const heaviest = largest(problem.weights), most = problem.names.length > 40 ? 2 : 3.5;
    for (const node of byImportance().reverse()) {
      const isHub = scenario.hubs.includes(node), change = againstToday(node);
      let fillColor = Math.abs(change) >= 0.05 ? (change < 0 ? GAIN : LOSS) : PLAIN;
      if (isHub) fillColor = scenario.existing.includes(node) ? EXISTING : TRUNK;
      const radius = isHub ? 8 : 2 + most * Math.sqrt(problem.weights[node] / heaviest);
      const style = { radius, fillColor, fillOpacity: 1, color: "#fff", weight: isHub ? 2 : 0.5 };
      L.circleMarker(positions[node], { ...style, bubblingMouseEvents: false })
        .bindTooltip(() => element("div", [element("strong", title(node)), ...facts(node)]))
        .on("click", () => select(node))
        .addTo(dots);
    }
    select(selected);
  }

  function byImportance() {
    const rank = (node) => (node === selected ? 2 : Number(scenario.hubs.includes(node)));
    return [...problem.names.keys()].sort((a, b) => rank(b) - rank(a) || problem.weights[b] - problem.weights[a]);
  }

  // In percent. It is NaN where there is nothing to compare with.
  function againstToday(node) {
    const today = problem.scenarios.find((each) => each.role === "baseline");
    if (!today || today === scenario || scenario.has_fleet || !today.figures[node]?.[4]) return NaN;
    return 100 * (scenario.figures[node][4] / today.figures[node][4] - 1);
  }

  function facts(node) {
    if (!scenario.figures.length) return [];
    const [hub, km, sent, cost] = scenario.figures[node], change = againstToday(node);
    const lines = [hub < 0 ? "No hub" : `Its hub: ${title(hub)}, at ${number(km)} km`];
    if (hub === node) lines[0] = scenario.existing.includes(node) ? "An existing hub" : "A hub";
    if (scenario.has_fleet) lines.push(`Sends ${number(sent)}`);
    else if (!problem.sums_costs) lines.push(`Its most expensive route costs ${number(cost)}`);
    else if (sent) lines.push(`Sends ${number(sent)} for ${number(cost)}, or ${number(cost / sent)} each`);
    if (!isNaN(change)) lines.push(`In and out: ${change > 0 ? "+" : ""}${change.toFixed(1)}% on today's cost`);
    return lines.map((line) => element("p", line));
  }

  function select(node) {
    selected = node;
    byId("missing").textContent = "";
    links.clearLayers();
    const routes = scenario.routes[node] ?? [], opacity = routes.length ? 0.1 : 0.6;
    const heaviest = largest([...scenario.spokes, ...scenario.trunks].map((link) => link[2]));
    const boldest = 8 * Math.min(1, 6 / (scenario.hubs.length || 1));
    drawLinks(scenario.spokes, boldest, heaviest, { color: SPOKE, opacity });
    drawLinks(scenario.trunks, boldest, heaviest, { color: TRUNK, opacity });
    drawRoutes(routes);
    const ring = { radius: 13, color: "#000", weight: 2.5, fill: false, interactive: false };
    if (node !== undefined) links.addLayer(L.circleMarker(positions[node], ring));
    dots.eachLayer((dot) => dot.bringToFront());
    byId("panel").replaceChildren(...(node === undefined ? summary() : details(node, routes)));
    drawLabels();
  }

  function drawLinks(own, boldest, heaviest, style) {
    for (const [a, b, flow] of own) {
      const weight = 0.7 + boldest * (flow / heaviest) ** 0.8;
      links.addLayer(L.polyline([positions[a], positions[b]], { ...style, weight, interactive: false }));
    }
  }

  function drawRoutes(routes) {
    const legs = new Map(), direct = [];
    for (const [i, j, k, m, flow, share] of routes) {
      if (share < 0.995) direct.push([i, j, flow * (1 - share)]);
      for (const [a, b] of k < 0 ? [] : [[i, k], [k, m], [m, j]]) {
        if (a !== b) legs.set(`${a} ${b}`, [a, b, flow * share + (legs.get(`${a} ${b}`)?.[2] ?? 0)]);
      }
    }
    const heaviest = largest([...direct, ...legs.values()].map((leg) => leg[2]));
    drawLinks(direct, 7, heaviest, { color: PLAIN, opacity: 0.45, dashArray: "4 6", lineCap: "butt" });
    drawLinks(legs.values(), 7, heaviest, { color: EXISTING, opacity: 0.85 });
  }

  function summary() {
    const hubs = scenario.hubs.map(title);
    const hasRoutes = scenario.figures.length > 0;
    const lines = ", orange lines join them, and blue lines are the main spokes. Widths follow the flow";
    const notes = [`Large dots are hubs${hasRoutes ? lines : ""}.`];
    if (problem.names.some((_, node) => !isNaN(againstToday(node)))) notes.push("Green places pay less than today, and pink ones more.");
    if (scenario.existing.length) notes.push("Blue hubs were open already.");
    if (problem.axes === "schematic") notes.push("Positions are inferred from the distances.");
    const heading = [problems.length > 1 || !scenario.name ? problem.title : "", scenario.name];
    return [
      element("h3", `${heading.filter(Boolean).join(", ")}: ${scenario.cost}`),
      ...(scenario.caveat ? [element("p", scenario.caveat, "warning")] : []),
      element("p", `Hubs: ${hubs.join("; ") || "none"}`),
      ...scenario.fleet_note.map((note) => element("p", note)),
      ...hauls(scenario.hauls, "The most expensive links."),
      ...notes.map((note) => element("p", note, "note")),
      ...(hasRoutes ? [element("p", "Point at a place for its figures, and click it for its routes.", "note hint")] : []),
    ];
  }

  function hauls(own, note) {
    if (!own.length) return [];
    const rows = own.toSorted((a, b) => b[4] - a[4]).slice(0, 10).map(([a, b, load, vehicles, cost]) =>
      row("td", [`${problem.names[a]} → ${problem.names[b]}`, vehicles, number(load), number(cost)]));
    const table = element("table", [row("th", ["link", "vehicles per dispatch", "load", "cost"]), ...rows]);
    return [table, element("p", note, "note")];
  }

  function details(node, routes) {
    const back = element("button", "Whole network");
    back.addEventListener("click", () => select());
    const parts = [element("h3", title(node)), ...facts(node), back];
    const own = hauls(scenario.hauls.filter(([from]) => from === node), "The most expensive links from here.");
    if (!routes.length) return [...parts, ...own];
    const outward = routes.every(([i]) => i === node), isTimed = routes[0].length > 7;
    const rows = routes.map(([i, j, k, m, flow, share, cost, hours, directHours]) => {
      const hubs = [...new Set([k, m])].map((hub) => problem.full_names[hub]).join(" → ");
      const ways = k < 0 ? [["direct", 1, hours]] : [[hubs, share, hours], ["direct", 1 - share, directHours]];
      const [[way, most, time], other] = ways.sort((a, b) => b[1] - a[1]);
      const by = [way];
      if (most < 0.995) {
        const taking = other[2] === undefined ? "" : ` in ${other[2].toFixed(1)} h`;
        by.push(element("div", `${Math.round(100 * other[1])}% ${other[0]}${taking}`, "note"));
      }
      const costs = scenario.has_fleet ? [] : [number(cost)];
      const times = isTimed ? [i === j ? "" : (time?.toFixed(1) ?? "")] : [];
      return row("td", [title(outward ? j : i), by, number(flow), ...costs, ...times]);
    });
    const headings = [outward ? "to" : "from", "by", "flow"];
    if (!scenario.has_fleet) headings.push("cost each");
    if (isTimed) headings.push("hours");
    let note = `Its ${routes.length} heaviest routes, each by the way that most of its flow takes.`;
    if (routes.some((route) => route[5] < 0.995)) note += " Dashed lines are direct.";
    if (isTimed) note += " Hours are at the likely speeds.";
    return [...parts, element("p", note, "note"), element("table", [row("th", headings), ...rows]), ...own];
  }

  // Names as many places as there is room for, the most important first.
  function drawLabels() {
    labels.clearLayers();
    const view = L.bounds([0, 0], map.getSize());
    const pixel = (node) => map.latLngToContainerPoint(positions[node]);
    const taken = scenario.hubs.map((hub) => L.bounds(pixel(hub).subtract([6, 6]), pixel(hub).add([6, 6])));
    for (const node of byImportance()) {
      const at = pixel(node), isHub = scenario.hubs.includes(node);
      if (taken.length >= LABELS + scenario.hubs.length || !view.contains(at)) continue;
      const whole = isHub ? problem.full_names[node] : problem.names[node], name = whole.length > 30 ? `${whole.slice(0, 29)}…` : whole;
      ruler.font = `${isHub ? 700 : 400} 12px system-ui, sans-serif`;
      const width = ruler.measureText(name).width, gap = isHub ? 11 : 7;
      const box = (corner) => L.bounds(at.add(corner), at.add(corner).add([width, 15]));
      const corners = [[gap, -8], [-gap - width, -8], [-width / 2, -gap - 14], [-width / 2, gap - 1]];
      const isFree = (room) => view.contains(room) && !taken.some((other) => other.overlaps(room));
      const corner = corners.find((each) => isFree(box(each)));
      if (!corner) continue;
      taken.push(box(corner));
      const html = element("span", name);
      Object.assign(html.style, { left: `${corner[0]}px`, top: `${corner[1]}px` });
      const icon = L.divIcon({ html, iconSize: [0, 0], className: isHub ? "label hub" : "label" });
      labels.addLayer(L.marker(positions[node], { icon, interactive: false, keyboard: false }));
    }
  }

  // Without accents, case and spaces. Some letters have no plain form in Unicode.
  const PLAIN_LETTERS = { ı: "i", ł: "l", ø: "o", đ: "d", ß: "ss" };
  const folded = (name) =>
    name.normalize("NFKD").toLowerCase().replace(/[\u0300-\u036f\s]/g, "").replace(/[ıłøđß]/g, (letter) => PLAIN_LETTERS[letter]);

  // A whole name or code, or else the busiest place whose name begins so.
  function find(text) {
    const exact = problem.names.indexOf(text), wanted = folded(text);
    const spellings = (node) => [problem.names[node], problem.full_names[node], title(node)].map(folded);
    const fitting = byImportance().filter((node) => spellings(node).some((name) => name.startsWith(wanted)));
    return exact >= 0 ? exact : (fitting.find((node) => spellings(node).includes(wanted)) ?? fitting[0]);
  }

  function search() {
    const text = byId("find").value.trim(), node = text ? find(text) : undefined;
    if (node === undefined) {
      byId("missing").textContent = text && `No place is called “${text}”.`;
      return;
    }
    map.panInside(positions[node], { padding: [60, 60] });
    select(node);
  }

  function fit() {
    map.invalidateSize({ animate: false });
    map.fitBounds(L.latLngBounds(positions), { padding: [28, 28], maxZoom: 4, animate: false });
  }

  for (const [event, isPrinting] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      byId("explorer").classList.toggle("printing", isPrinting);
      fit();
    });
  }

  const chooser = byId("problem");
  chooser.append(...problems.map((each) => new Option(each.title)));
  chooser.hidden = problems.length < 2;
  const sizes = problems.map((each) => each.names.length);
  chooser.selectedIndex = sizes.indexOf(largest(sizes));
  chooser.addEventListener("change", () => showProblem(chooser.selectedIndex));
  byId("find").addEventListener("keydown", ({ key }) => key === "Enter" && search());
  // Choosing from the list of names is an input of no type, or one that replaces the text.
  byId("find").addEventListener("input", ({ inputType }) => (inputType ?? "insertReplacementText") === "insertReplacementText" && search());
  showProblem(chooser.selectedIndex);
  map.on("moveend", drawLabels).on("click", () => selected !== undefined && select());
})();
