// Fetches the page again and again, and says so when the monitor stops answering.
import { morph } from "./morph.js";

const EVERY = Number(document.body.dataset.every) * 1000;
// A late answer is reported long before it is given up, so that a slow monitor still gets its page shown.
const LATE = 7000;
const GIVE_UP = 30000;
const TYPING_PAUSE = 200;

const banner = document.getElementById("lost");
const form = document.getElementById("filters");
let title = document.title;
let heardAt = Date.now();
let timer, request;

function lose(heading = "No contact with the monitor", reason = "It does not answer.") {
  const shown = document.getElementById("pulse").dataset.time;
  const text = `${reason} What you see is from ${shown}, and may be wrong by now. Trying again.`;
  const detail = banner.querySelector("span");
  // Written only when it changes, since a screen reader says it aloud each time.
  if (detail.textContent !== text) {
    banner.querySelector("strong").textContent = heading;
    detail.textContent = text;
  }
  banner.hidden = false;
  document.body.classList.add("lost");
  document.title = `NOT LIVE · ${title}`;
}

function show(page) {
  const upgraded = page.documentElement.dataset.version !== document.documentElement.dataset.version;
  const recovered = document.getElementById("failure") && !document.body.dataset.source;
  if (upgraded || recovered) location.reload();
  for (const region of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(region.id);
    if (fresh) morph(region, fresh);
  }
  if (!document.body.dataset.source) title = page.title;
  document.title = title;
  heardAt = Date.now();
  banner.hidden = true;
  document.body.classList.remove("lost");
}

async function refresh() {
  clearTimeout(timer);
  request?.abort();
  const own = (request = new AbortController());
  const deadline = setTimeout(() => own.abort(), GIVE_UP);
  // A kiosk may have the token in its address, which fetch refuses.
  const address = new URL(document.body.dataset.source, location.origin + location.pathname + location.search);
  try {
    const response = await fetch(address, { signal: own.signal, headers: { "x-availmon-refresh": "1" } });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const failure = page.getElementById("failure")?.textContent;
    if (response.ok && page.getElementById("pulse")) show(page);
    else if (response.status === 401) lose("The monitor asks for a login", "Load the page again.");
    else if (failure) lose("The monitor cannot give this page", `It says: ${failure}.`);
    else lose(undefined, `Something else answered, with HTTP ${response.status}.`);
  } catch {
    if (own === request) lose();
  }
  clearTimeout(deadline);
  if (own === request) timer = setTimeout(refresh, EVERY);
}

// By the wall clock, which also runs while a laptop sleeps or a tab is frozen.
function watch() {
  if (banner.hidden && Date.now() - heardAt > EVERY + LATE) lose();
}

function filter() {
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
  history.replaceState(null, "", `?${query}`);
  refresh();
}

if (form) {
  let typing;
  form.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(filter, TYPING_PAUSE);
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    filter();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("input, select")) return;
    event.preventDefault();
    form.elements.q.focus();
  });
}
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  watch();
  refresh();
});
// A narrow screen shows a part of each strip of seconds: make it the part in question.
for (const strip of document.querySelectorAll(".scroll")) strip.scrollLeft = (strip.scrollWidth - strip.clientWidth) / 2;
setInterval(watch, 1000);
timer = setTimeout(refresh, EVERY);
