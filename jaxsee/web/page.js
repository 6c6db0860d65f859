// The few things that only the browser can do.
const jaxsee = {
  KEY_PREFIX: "jaxsee-document:",
  LOG_PREFIX: "jaxsee-beam-log:",
  TITLE: document.title,
  // A result's heading and its first figures take this much.
  ROOM_PX: 120,
  awaited: null,

  bringIntoView(id) {
    setTimeout(() => document.getElementById(id)?.scrollIntoView({ block: "nearest" }), 50);
  },

  // Unless its controls are in sight, with room for a result under them.
  showTheTopOf(id) {
    const runner = document.getElementById(id);
    const { top, bottom } = runner?.firstElementChild.getBoundingClientRect() ?? {};
    if (top < 0 || bottom > innerHeight - this.ROOM_PX) runner.scrollIntoView({ block: "start" });
    this.awaited = id;
  },

  // A result has come. Only whoever asked for it and has done nothing since is taken there.
  announce(id) {
    setTimeout(() => {
      const runner = document.getElementById(id);
      if (!runner) return;
      const show = () => runner.scrollIntoView({ block: "start" });
      const { top, bottom } = runner.querySelector(".results").getBoundingClientRect();
      if (bottom > 0 && top < innerHeight - this.ROOM_PX) return;
      if (this.awaited === id) return show();
      const actions = [{ label: "Show", color: "white", handler: show }];
      Quasar.Notify.create({ message: "The result is ready.", actions });
    }, 100);
  },

  // The field's group may still be opening.
  focusWithin(id) {
    setTimeout(() => {
      const box = document.getElementById(id);
      if (box?.contains(document.activeElement)) return;
      const controls = box?.querySelectorAll("input:not([type=file]), textarea, button, [tabindex='0']");
      box?.scrollIntoView({ block: "center" });
      [...(controls ?? [])].find((control) => control.offsetParent)?.focus();
    }, 350);
  },

  // Whether this Enter ends a form. A touch keyboard has no Shift+Enter for a new line.
  submits(key) {
    const isForALine =
      key.target.matches("textarea") &&
      (key.shiftKey || key.target.closest("[data-lines=true]") || matchMedia("(pointer: coarse)").matches);
    const submits = key.target.matches("input[type=text], textarea") && !isForALine && !key.isComposing;
    if (submits) key.preventDefault();
    return submits && !key.repeat;
  },

  setTitle(name) {
    document.title = `${name} · ${this.TITLE}`;
  },

  // A browser may forbid storage. The tab then starts on the example after a reload.
  documentKey(kind) {
    try {
      return sessionStorage.getItem(this.KEY_PREFIX + kind);
    } catch {
      return null;
    }
  },

  setDocumentKey(kind, key) {
    try {
      sessionStorage.setItem(this.KEY_PREFIX + kind, key);
    } catch {}
  },

  // The key of this tab's own beam log of format 1, and every such log as its key and its text.
  browserLogs() {
    try {
      const keys = Object.keys(localStorage).filter((key) => key.startsWith(this.LOG_PREFIX));
      const logs = keys.map((key) => [key.slice(this.LOG_PREFIX.length), localStorage.getItem(key)]);
      return [sessionStorage.getItem(this.LOG_PREFIX), logs];
    } catch {
      return [null, []];
    }
  },

  dropBrowserLog(key) {
    localStorage.removeItem(this.LOG_PREFIX + key);
  },

  tellTheGrid(type, ...detail) {
    document.querySelector(".parts-grid")?.dispatchEvent(new CustomEvent(type, { detail }));
  },

  enterInTheGrid({ data, colDef, newValue }) {
    const text = String(newValue ?? "");
    if (text === (data[colDef.field] ?? "")) return false;
    data[colDef.field] = text;
    this.tellTheGrid("entered", data.id, colDef.field, text);
    return true;
  },

  endTheEdit() {
    const grid = document.querySelector(".parts-grid .nicegui-aggrid");
    if (grid) getElement(grid)?.api?.stopEditing();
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
  jaxsee.tellTheGrid("pasted", text, Number(row), cell.getAttribute("col-id"));
});

document.addEventListener(
  "click",
  (click) => {
    // The second click of a double click would act twice, or on what has moved under it.
    if (click.detail > 1 && click.target.closest(".q-btn:not(.repeats)")) return click.stopPropagation();
    // A cell that is being edited must reach the server before the click does.
    if (click.target.isConnected && !click.target.closest(".parts-grid, .ag-popup")) jaxsee.endTheEdit();
  },
  { capture: true },
);
for (const type of ["pointerdown", "keydown", "wheel"]) {
  document.addEventListener(type, () => (jaxsee.awaited = null), { capture: true, passive: true });
}
addEventListener("beforeunload", () => jaxsee.endTheEdit());

// What is typed while the server is away would be lost, so the page takes nothing until it is back.
addEventListener("DOMContentLoaded", () => {
  const notice = document.getElementById("popup");
  notice.lastElementChild.textContent =
    "Your work is stored. This page goes on when the server is back. On another port, open the address that it prints.";
  new MutationObserver(() => {
    document.body.inert = notice.ariaHidden === "false";
  }).observe(notice, { attributeFilter: ["aria-hidden"] });
});

// The cookie has taken over from the token, which would otherwise stay in bookmarks and on screen.
if (location.search.includes("token=")) history.replaceState(null, "", location.pathname);
