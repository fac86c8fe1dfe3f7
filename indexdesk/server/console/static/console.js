// Every page works without this script, but for the chart's cursor and live levels. It writes text, never markup.
"use strict";

const root = document.documentElement;
if (localStorage.theme) root.dataset.theme = localStorage.theme;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function switchTheme() {
  const now = root.dataset.theme || (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  root.dataset.theme = localStorage.theme = now === "dark" ? "light" : "dark";
}

function addCursor(figure) {
  const { points, keys, series, notes, link, left, right } = JSON.parse(figure.dataset.chart);
  const [svg, cursor, readout] = ["svg", ".cursor", ".readout"].map((each) => figure.querySelector(each));
  const last = points.length - 1;
  let chosen = last;

  function show(nth) {
    chosen = Math.max(0, Math.min(last, nth));
    const x = left + (last ? chosen / last : 0.5) * (right - left);
    for (const [name, value] of [["x1", x], ["x2", x], ["visibility", "visible"]]) cursor.setAttribute(name, value);
    readout.replaceChildren(
      element("div", "strong", points[chosen]),
      ...series.filter(([, , values]) => values[chosen]).map(([name, style, values]) =>
        element("div", "", element("i", `key ${style}`), name, element("b", "", values[chosen]))),
      ...(notes[chosen] || []).map((note) => element("div", "quiet", note)));
    readout.hidden = false;
    const at = new DOMPoint(x, 0).matrixTransform(svg.getScreenCTM()).x - figure.getBoundingClientRect().left;
    readout.style.left = `${at > readout.offsetWidth + 24 ? at - readout.offsetWidth - 12 : at + 12}px`;
  }
  function hide() {
    readout.hidden = true;
    cursor.setAttribute("visibility", "hidden");
  }
  function follow(event) {
    const { x } = new DOMPoint(event.clientX, 0).matrixTransform(svg.getScreenCTM().inverse());
    show(Math.round(((x - left) / (right - left)) * last));
  }
  function open() {
    if (link) location.assign(link.replace("=POINT", `=${encodeURIComponent(keys[chosen] || points[chosen])}`));
  }

  svg.addEventListener("pointermove", follow);
  svg.addEventListener("click", (event) => { follow(event); open(); });
  svg.addEventListener("focus", () => show(chosen));
  for (const name of ["pointerleave", "blur"]) svg.addEventListener(name, hide);
  svg.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -21, PageDown: 21, Home: -last, End: last }[event.key];
    if (event.key === "Enter") open();
    if (step === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    show(chosen + step);
  });
}

// A refusal is shown in the form, so that nothing that was typed is lost.
async function send(event) {
  const form = event.currentTarget;
  event.preventDefault();
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  form.querySelector(".refusal")?.remove();
  let lines;
  try {
    const request = { method: "POST", body: new FormData(form, event.submitter), headers: { Accept: "application/json" } };
    const response = await fetch(form.getAttribute("action"), request);
    if (response.ok) return location.assign(response.headers.get("Location"));
    const { code, message, problems } = (await response.json()).error;
    if (code !== "in-progress") form.elements.once.value = crypto.getRandomValues(new Uint32Array(4)).join("-");
    const place = ({ file, line }) => (file ? `${file}${line ? `, line ${line}` : ""}: ` : "");
    lines = [message, ...(problems.length > 1 ? problems.map((each) => place(each) + each.cause) : [])];
  } catch {
    lines = ["The server did not answer. Send the form again: it will be recorded once."];
  } finally {
    form.ariaBusy = null;
  }
  form.append(Object.assign(element("p", "note bad refusal", lines.join("\n")), { role: "alert" }));
}

function showTermsOfKind(form) {
  const update = () => form.querySelectorAll("[data-kinds]").forEach((field) => {
    field.hidden = !field.dataset.kinds.split(" ").includes(form.elements.kind.value);
  });
  form.elements.kind.addEventListener("change", update);
  update();
}

// A slow part of a page is taken from the page that the link leads to.
async function fillIn(link) {
  const [part, waiting] = [link.closest("section"), element("span", "", "The back-test is running")];
  link.replaceWith(waiting);
  const text = await fetch(link.href).then((response) => response.text(), () => "");
  const page = new DOMParser().parseFromString(text, "text/html");
  const drawn = page.getElementById(link.dataset.fills);
  // Figures from another position must not stand beside those that are shown.
  const position = (of) => of.querySelector("[data-position]")?.dataset.position;
  drawn && position(page) === position(document) ? part.replaceWith(drawn) : waiting.replaceWith(link);
}

// A browser has few connections for each server, so a tab that is out of sight gives up its stream.
function followRounds(area) {
  const address = new URL(area.dataset.live, location.href);
  let stream, drawing = false, stale = false;

  async function redraw() {
    stale = true;
    if (drawing) return;
    for (drawing = true; stale;) {
      stale = false;
      const text = await fetch(location.href).then((response) => response.text(), () => "");
      const drawn = new DOMParser().parseFromString(text, "text/html").querySelector("[data-live]");
      if (!drawn || area.querySelector(":focus")) break;
      area.replaceChildren(...drawn.children);
      area.querySelectorAll("[data-chart]").forEach(addCursor);
    }
    drawing = false;
  }
  function fill(data) {
    // The levels are read as text, since a number would lose its trailing zeros.
    const levels = JSON.parse(data.replace(/("level": )([\d.]+)/g, '$1"$2"'));
    const byName = new Map(levels.map((each) => [`${each.index}:${each.variant}`, each]));
    for (const cell of area.querySelectorAll("[data-variant]")) {
      const found = byName.get(`${cell.dataset.index}:${cell.dataset.variant}`);
      if (!found) continue;
      cell.textContent = found.level.replace(/^\d+/, (whole) => Number(whole).toLocaleString("en"));
      cell.title = `${found.time.slice(0, 19).replace("T", " ")} UTC`;
    }
  }
  function listen() {
    stream?.close();
    if (document.hidden) return;
    stream = new EventSource(address);
    stream.addEventListener("levels", (event) => {
      address.searchParams.set("after", event.lastEventId);
      "redraw" in area.dataset ? redraw() : fill(event.data);
    });
  }
  document.addEventListener("visibilitychange", listen);
  listen();
}

document.addEventListener("DOMContentLoaded", () => {
  const all = (selector) => document.querySelectorAll(selector);
  all("[data-chart]").forEach(addCursor);
  all("form[data-send]").forEach((form) => form.addEventListener("submit", send));
  all("form:has([data-kinds])").forEach(showTermsOfKind);
  all("[data-fills]").forEach(fillIn);
  all("[data-live]").forEach(followRounds);
  all("[data-theme-switch]").forEach((button) => button.addEventListener("click", switchTheme));
  const closeMenus = (keep) => all(".menu[open]").forEach((menu) => { menu.open = menu.contains(keep); });
  document.addEventListener("click", (event) => closeMenus(event.target));
  document.addEventListener("keydown", (event) => event.key === "Escape" && closeMenus(null));
});
