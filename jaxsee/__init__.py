"""Single-event effects in JAX: from beam-test counts to on-orbit rates and test fluences.

The names in ``__init__.pyi`` are public; everything else is private. They load on first use, so
that importing jaxsee costs nothing and changes no JAX setting.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
