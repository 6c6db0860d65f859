"""A tab of the browser, used by the words that a person sees on it."""

import contextlib
import io
import re
import subprocess
import sys
import zipfile

from playwright.sync_api import expect

TOKEN = "a-token-for-tests"
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 120_000
expect.set_options(timeout=30_000)
_WATCH = """() => {
    window.finished = 0;
    new MutationObserver((changes) => {
        const ended = (change) => ["done", "failed"].includes(change.target.dataset.state);
        window.finished += changes.filter(ended).length;
    }).observe(document.body, { subtree: true, attributeFilter: ["data-state"] });
}"""
_PASTE = """(text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    const event = new ClipboardEvent("paste", { clipboardData, bubbles: true });
    document.activeElement.dispatchEvent(event);
}"""


class Tab:
    def __init__(self, page, site, path, width, token=TOKEN):
        self.page, self.faults = page, []
        page.set_viewport_size({"width": width, "height": 900})
        page.emulate_media(reduced_motion="reduce")
        page.on("console", lambda told: told.type == "error" and self.faults.append(told.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("dialog", lambda dialog: self.faults.append(f"a script ran: {dialog.message}"))
        own = (site, site.replace("http", "ws"), "data:", "blob:")
        for event in ("request", "websocket"):
            page.on(event, lambda made: made.url.startswith(own) or self.faults.append(made.url))
        page.goto(f"{site}{path}?token={token}")
        self.wait_for_the_page()

    def wait_for_the_page(self):
        self.page.wait_for_selector(".runner, [data-elsewhere]")
        self.page.evaluate(_WATCH)

    def reload(self):
        self.page.reload()
        self.wait_for_the_page()

    def go_to(self, title):
        self.page.get_by_role("link", name=title).click()
        expect(self.page.locator("h1")).to_have_text(title)
        self.wait_for_the_page()

    @property
    def name(self):
        return self.page.locator(".document .name input")

    def button(self, label):
        return self.page.get_by_role("button", name=label, exact=True)

    def after(self, action, *arguments):
        """Do something that starts a job, and wait for its end."""
        self.page.evaluate("window.finished = 0")
        action(*arguments)
        self.page.wait_for_function("window.finished > 0", timeout=PATIENCE_MS)

    def run(self, label):
        self.after(self.button(label).click)

    def open_group(self, heading):
        self.page.locator(".group .q-item__label", has_text=heading).first.click()

    def field(self, name):
        return self.page.locator(f'[data-field="{name}"]')

    def box(self, name):
        return self.field(name).locator("input:not([type=file]), textarea").first

    def fill(self, fields):
        for name, text in fields.items():
            self.box(name).fill(text)

    def choose(self, menu, option):
        menu.click()
        self.page.get_by_role("option", name=option, exact=True).click()
        expect(self.page.get_by_role("option")).to_have_count(0)

    def upload(self, label, files):
        given = [
            {"name": name, "mimeType": "application/octet-stream", "buffer": as_bytes(content)}
            for name, content in files.items()
        ]
        self.page.locator(f'[data-upload="{label}"] input').set_input_files(given)

    def download(self, label):
        with self.page.expect_download(timeout=PATIENCE_MS) as arriving:
            self.button(label).click()
        self.downloaded = arriving.value.suggested_filename
        return arriving.value.path().read_bytes()

    def paste(self, text):
        self.page.evaluate(_PASTE, text)

    def cell(self, row, key):
        return self.page.locator(f'.ag-row[row-index="{row}"] [col-id="{key}"]')

    def edit(self, row, key, text):
        self.cell(row, key).dblclick()
        self.cell(row, key).locator("input").fill(text)
        self.page.keyboard.press("Enter")

    def pick(self, row, key, option):
        self.cell(row, key).dblclick()
        self.page.locator(".ag-list-item").get_by_text(option, exact=True).click()
        expect(self.cell(row, key)).to_have_text(option)

    def section(self, title):
        return self.page.locator(f'.results section[aria-label^="{title}"]')

    def figures(self, title):
        labels, values = (self.section(title).locator(x).all_inner_texts() for x in ("dt", "dd"))
        return dict(zip(labels, values, strict=True))

    def table(self, title):
        rows = self.section(title).locator(".blocks tr").all_inner_texts()
        return [row.split("\t") for row in rows]

    def verdict(self):
        return self.page.locator(".verdict-text")

    def problem(self):
        return self.page.locator(".problem [data-code]")

    def chart(self, description):
        """The traces that Plotly has drawn."""
        chart = self.page.locator(f'[role=figure][aria-label*="{description}"]').first
        expect(chart).to_have_attribute("aria-busy", "false")
        return chart.evaluate("chart => chart.data")

    def reproduction(self, job):
        box = self.page.locator(f'[data-job="{job}"]')
        box.get_by_text("The command and the Python").click()
        return [
            box.locator(f'[data-code-of="{one}"]').inner_text() for one in ("Command", "Python")
        ]

    def fits_its_width(self):
        return self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@contextlib.contextmanager
def serving(*flags, **options):
    """The real command, as its process, its site and its token. It ends with SIGTERM."""
    command = [sys.executable, "-m", "jaxsee", "serve", "--no-browser", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield (
                process,
                *re.search(r"(http://[^/]+)/\?token=(\S+)", process.stdout.readline()).groups(),
            )
        finally:
            process.terminate()


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def unpack(archive, folder):
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        opened.extractall(folder)
        return opened.namelist()


def shows(text, value):
    """Whether a number is this value to the four digits shown."""
    return abs(float(text.replace(",", "")) - value) <= 5.1e-4 * abs(value)
