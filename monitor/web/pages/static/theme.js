// Light or dark: as the address says, else as last chosen, else as the system is. It runs before the first paint.
(() => {
  const root = document.documentElement;
  const KEY = "availmon-theme";
  let theme = new URLSearchParams(location.search).get("theme");

  function keep() {
    try {
      if (theme) localStorage.setItem(KEY, theme);
      else theme = localStorage.getItem(KEY);
    } catch {
      // A browser may forbid storage. The choice then lasts as long as the page.
    }
    if (theme === "light" || theme === "dark") root.dataset.theme = theme;
  }

  keep();
  document.addEventListener("click", (event) => {
    if (!event.target.closest("#theme")) return;
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    theme = (root.dataset.theme ?? system) === "dark" ? "light" : "dark";
    keep();
  });
})();
