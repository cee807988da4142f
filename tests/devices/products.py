"""Watching the precision of matrix products."""

from torch.utils._python_dispatch import TorchDispatchMode

from tests.devices import cuda_rules

# The others multiply matrices inside, as do the operations of torch.linalg.
_PRODUCTS = {
    *cuda_rules.MATRIX_PRODUCTS,
    *("_cdist_forward", "_euclidean_dist", "addr", "cholesky_solve", "convolution"),
}


class Products(TorchDispatchMode):
    """Notes the dtypes of every matrix product's operands."""

    def __init__(self):
        super().__init__()
        self.dtypes = set()

    @classmethod
    def _should_skip_dynamo(cls):
        return False  # Nothing is compiled here, and hiding from the compiler is slow.

    def __torch_dispatch__(self, op, types, args=(), kwargs=None):
        name = cuda_rules.name_of(op)
        if name in _PRODUCTS or ("linalg" in name and name != "linalg_vector_norm"):
            operands = cuda_rules.tensors_in(args)
            self.dtypes |= {tensor.dtype for tensor in operands if tensor.is_floating_point()}
        return op(*args, **kwargs or {})
