"""How numba is kept from compiling the same code many times over.

Left alone, it optimises each subroutine and makes machine code of it, and then does both again inside every
caller. It also passes a named tuple as hundreds of single numbers, and compiles a subroutine anew for each
constant that it is called with.
"""

import gc
from typing import Any, TypeVar

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.typed_passes import NopythonRewrites
from numba.core.typing.templates import AttributeTemplate
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Fields = TypeVar("Fields", bound=type[tuple[Any, ...]])
_DEFAULT_FLAGS = Flags().values()
_IDLE_PASSES = InlineClosureLikes, NopythonRewrites  # kernels have no closures, and no arithmetic on arrays


class _KernelCode(JITCodeLibrary):
    """A kernel with its subroutines, which are optimised together, once."""

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout
        passes, builder = llvm.create_new_module_pass_manager(), self._codegen._pass_builder()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, builder)

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:  # a subroutine: all its callers are here
                function.linkage = llvm.Linkage.internal
        tuning = llvm.create_pipeline_tuning_options(2)
        tuning.loop_unrolling = tuning.loop_interleaving = False  # most loops here have two or three turns
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _SubroutineCode(_KernelCode):
    """Code that is only ever linked into a kernel's. It has no machine code of its own."""

    @property
    def codegen(self) -> "_SubroutineCode":
        return self

    def set_env(self, name: str, environment: object) -> None:
        """Nothing runs here that could read it."""

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Flags(Flags):
    """numba compares its flags for every index and operator that it meets, and reads them slowly."""

    def values(self) -> dict[str, Any]:
        return _DEFAULT_FLAGS | self._values


class KernelCompiler(Compiler):
    """numba's ``pipeline_class`` for kernels and their subroutines."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [one for one in pipeline.passes if one[0] not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        kind = _SubroutineCode if self.state.flags.no_cpython_wrapper else _KernelCode
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        self.state.flags = _Flags(self.state.flags)
        collecting = gc.isenabled()
        gc.disable()  # most of what is made here stays, so collecting would only take time
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


def once_for_constants(dispatcher: Any) -> Any:
    """Have a subroutine take a constant as any other number. The optimiser still makes use of it."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: template(tuple(map(types.unliteral, given)), named)
    return dispatcher


class _Reference(types.Type):
    """The address of a named tuple's fields."""

    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"&{fields}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.fields.instance_class.__name__, ()


def by_reference(fields: Fields) -> Fields:
    """Pass a named tuple to kernels by its address. They can then read its fields by name only."""
    as_tuple = typeof_impl.dispatch(tuple)
    typeof_impl.register(fields, lambda value, context: _Reference(as_tuple(value, context)))
    return fields


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@unbox(_Reference)
def _unbox(kind: _Reference, value: ir.Value, python: Any) -> NativeValue:
    # Kernels take the fields for constants, which holds only while this caller stays a function apart.
    for attribute in ("noinline", "optnone"):
        python.builder.function.attributes.add(attribute)
    fields = python.unbox(kind.fields, value)
    address = cgutils.alloca_once_value(python.builder, fields.value)
    return NativeValue(python.builder.bitcast(address, cgutils.voidptr_t), fields.is_error, fields.cleanup)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> types.Type | None:  # type: ignore[override]
        return dict(zip(kind.fields.fields, kind.fields, strict=True)).get(name)


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: ir.IRBuilder, kind: _Reference, address: ir.Value, name: str) -> ir.Value:
    fields = builder.bitcast(address, context.get_value_type(kind.fields).as_pointer())
    value = builder.load(cgutils.gep_inbounds(builder, fields, 0, kind.fields.fields.index(name)))
    describe, zero, one = builder.module.add_metadata, cgutils.intp_t(0), cgutils.intp_t(1)
    field = describe(["field", describe(["wdn-pymoo"]), zero])
    value.set_metadata("tbaa", describe([field, field, zero, one]))  # the 1 says that no store changes it
    return value
