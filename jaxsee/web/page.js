// The few things that only the browser can do.
const jaxsee = {
  LOG_PREFIX: "jaxsee-beam-log:",

  bringIntoView(id) {
    setTimeout(() => document.getElementById(id)?.scrollIntoView({ block: "nearest" }), 50);
  },

  // The field's group may still be opening.
  focusWithin(id) {
    setTimeout(() => {
      const box = document.getElementById(id);
      const controls = box?.querySelectorAll("input:not([type=file]), textarea, button, [tabindex='0']");
      box?.scrollIntoView({ block: "center" });
      [...(controls ?? [])].find((control) => control.offsetParent)?.focus();
    }, 350);
  },

  saveLog(key, text) {
    try {
      localStorage.setItem(this.LOG_PREFIX + key, text);
      sessionStorage.setItem(this.LOG_PREFIX, key);
      return true;
    } catch {
      return false;
    }
  },

  // The key of this tab's own log, and every log as its key and its text.
  savedLogs() {
    try {
      const keys = Object.keys(localStorage).filter((key) => key.startsWith(this.LOG_PREFIX));
      const logs = keys.map((key) => [key.slice(this.LOG_PREFIX.length), localStorage.getItem(key)]);
      return [sessionStorage.getItem(this.LOG_PREFIX), logs];
    } catch {
      return [null, []];
    }
  },
};

// The grid's free edition has no clipboard. One value that is pasted into an open cell needs none.
document.addEventListener("paste", (event) => {
  const focused = document.activeElement;
  const cell = focused?.closest(".parts-grid [col-id]");
  const text = event.clipboardData.getData("text/plain");
  if (!cell || (focused.tagName === "INPUT" && !/[\t\n]/.test(text.trim()))) return;
  event.preventDefault();
  const row = cell.closest("[row-index]")?.getAttribute("row-index") ?? 0;
  emitEvent("pasted", text, Number(row), cell.getAttribute("col-id"));
});

// The cookie has taken over from the token, which would otherwise stay in bookmarks and on screen.
if (location.search.includes("token=")) history.replaceState(null, "", location.pathname);
