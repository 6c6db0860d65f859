"""A button that takes files, by a click or a drop, into memory."""

import html
from collections.abc import Awaitable, Callable

from nicegui import events, ui

from jaxsee.io.files import InputFile
from jaxsee.web import limits
from jaxsee.web.archives import flat_name

_BUTTON = """
<q-btn outline no-caps color="primary" icon="upload_file" label="{label}"
       :loading="props.isUploading" @click="props.pickFiles">
  <q-uploader-add-trigger />
</q-btn>
"""
# Room for the form that the files are wrapped in.
_LARGEST = limits.UPLOAD_BYTES - (64 << 10)


def upload_button(
    label: str, take: Callable[[list[InputFile]], object], *, several: bool = False
) -> ui.upload:
    """``label`` enters a template, so it is never a user's text."""

    async def arrived(event: events.MultiUploadEventArguments) -> None:
        files = [InputFile(flat_name(one.name), await one.read()) for one in event.files]
        uploader.reset()
        if isinstance(taking := take(files), Awaitable):
            await taking

    def refused() -> None:
        ui.notify(f"Not taken: {limits.too_large('the upload')}", type="negative")

    uploader = ui.upload(
        multiple=several,
        max_file_size=_LARGEST,
        max_total_size=_LARGEST,
        auto_upload=True,
        on_multi_upload=arrived,
        on_rejected=refused,
    )
    uploader.props("flat").classes("upload").props["data-upload"] = label
    uploader.add_slot("header", _BUTTON.format(label=html.escape(label)))
    return uploader
