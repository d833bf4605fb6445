"""Numba pipelines that optimise a kernel, with all that it calls, only once.

Numba optimises each function that it compiles, and turns it into machine code. A caller then links
in the function's LLVM code, and does both again, so most of the work is repeated at every level of
calls. Here both are left to the kernel at the top, which halves the time to compile.

This rests on Numba's internals, as `compiler.py` does.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.untyped_passes import DeadBranchPrune, IRProcessing


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that other code can link in, but that cannot be run by itself."""

    def _optimize_final_module(self) -> None:
        """Leave the optimising to the kernel."""

    def _finalize_final_module(self) -> None:
        """Mark the code as complete, without making machine code."""
        self._finalize_dynamic_globals()
        self._finalized = True


def _placeholder(*compiled: Any) -> Any:
    """Stand in for a function's entry point. Numba needs a unique built-in, and never calls it."""
    return [].append


class LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    """Numba's own pipeline, writing to a `_LinkOnlyLibrary`."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = _LinkOnlyLibrary(target.codegen(), "paralleldg")
        super().__init__(typing, target.subtarget(get_executable=_placeholder), library, *others)

    def define_pipelines(self) -> list[Any]:
        """Also drop the branches that an argument of None rules out, before they are compiled."""
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(DeadBranchPrune, IRProcessing)
        pipeline.finalize()
        return [pipeline]


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of a kernel, and of all the functions that it calls."""

    def _optimize_final_module(self) -> None:
        """Make the called functions private, so that LLVM may drop their unused arguments."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and "paralleldg" in function.name:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Numba's own pipeline, writing to a `_KernelLibrary`."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = _KernelLibrary(target.codegen(), "paralleldg")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)
