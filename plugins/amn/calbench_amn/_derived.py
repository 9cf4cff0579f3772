"""Lets a measurand's function take something that is worked out from many inputs."""

from collections.abc import Callable
from inspect import Parameter, Signature, signature
from typing import Any

Function = Callable[..., Any]


def deriving(**makers: Function) -> Callable[[Function], Function]:
    """Each argument that is named here is made by its maker, from the inputs that the maker names.

    So a formula can take `adapter`, in place of the nine inputs that describe the adapter.
    """

    def decorate(function: Function) -> Function:
        own = [name for name in signature(function).parameters if name not in makers]
        needs = {name: list(signature(maker).parameters) for name, maker in makers.items()}

        def derived(**inputs: Any) -> Any:
            made = {name: makers[name](**{n: inputs[n] for n in needs[name]}) for name in makers}
            return function(**{name: inputs[name] for name in own}, **made)

        names = dict.fromkeys([*own, *(name for each in needs.values() for name in each)])
        parameters = [Parameter(name, Parameter.KEYWORD_ONLY) for name in names]
        derived.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        return derived

    return decorate
