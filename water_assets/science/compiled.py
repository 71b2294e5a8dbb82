"""How loops are compiled. A first run pays for it, and later runs read numba's cache."""

from numba import njit

# Called from Python. It lets go of the interpreter's lock, so blocks run side by side on threads.
kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)  # type: ignore[call-overload, call-arg]
# Called from kernels, and cached within them.
part = njit(error_model="numpy", no_cfunc_wrapper=True)  # type: ignore[call-overload, call-arg]
