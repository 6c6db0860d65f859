"""Whole jobs, as the command line runs them: a request goes in, and a result comes out.

>>> from jaxsee import jobs
>>> result = jobs.memory(jobs.MemoryRequest(size="512MiB", hours=24, ser=1e-12))
>>> round(result.record()["expected_upsets"], 3)
0.103
>>> [note.code for note in result.notes]
['memory-size', 'reference-rate', 'location-factor']
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
