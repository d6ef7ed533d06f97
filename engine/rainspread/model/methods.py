"""A method is a function and an options class, listed once in its stage's table."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import Field
from pydantic_core import CoreSchema, core_schema

from rainspread.model.errors import InputError, suggest
from rainspread.model.options import Options

Result = TypeVar("Result")


@dataclass(frozen=True)
class Method(Generic[Result]):
    name: str
    title: str
    summary: str
    reference: str
    function: Callable[..., Result]
    options: type[Options] = Options


@dataclass(frozen=True)
class Choice(Generic[Result]):
    """A method with its options filled in. Call it with the stage's inputs."""

    method: Method[Result]
    options: Options

    def __call__(self, *inputs: Any, **more: Any) -> Result:
        return self.method.function(*inputs, options=self.options, **more)


class MethodTable(Generic[Result]):
    """A stage's methods; the first is the recommended one.

    As `Annotated[Choice, table]` it validates and serialises a field of the settings.
    """

    def __init__(self, stage: str, *methods: Method[Result]) -> None:
        self.stage = stage
        self._methods = {method.name: method for method in methods}
        self.recommended = methods[0]

    def __iter__(self) -> Iterator[Method[Result]]:
        return iter(self._methods.values())

    def choose(self, method: str | None = None, **options: Any) -> Choice[Result]:
        if method is not None and method not in self._methods:
            remedy = suggest(str(method), self._methods)
            raise InputError(f"{self.stage}.method", f"there is no method '{method}'", remedy)
        chosen = self._methods[method] if method else self.recommended
        return Choice(chosen, chosen.options.parse(options, source=f"The {chosen.name} method"))

    def field(self, *, title: str, description: str) -> Any:
        return Field(default_factory=self.choose, title=title, description=description)

    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            self._validate, serialization=core_schema.plain_serializer_function_ser_schema(_serialise)
        )

    def _validate(self, value: Any) -> Choice[Result]:
        if isinstance(value, Choice):
            return value
        return self.choose(**value) if isinstance(value, Mapping) else self.choose(value)


def _serialise(choice: Choice[Any]) -> dict[str, Any]:
    return {"method": choice.method.name, **choice.options.model_dump(mode="json")}
