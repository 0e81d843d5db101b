"""What this folder uses of numba's and llvmlite's insides, which any release of theirs may change."""

import pkgutil

import llvmlite
import numba

from archipelago.errors import InstallationError

# As in pyproject.toml.
TESTED = "numba>=0.62,<0.69", "llvmlite>=0.45,<0.51"
_NEEDED = {
    "llvmlite.binding": "create_mcjit_compiler create_new_module_pass_manager ObjectFileRef.from_data",
    "numba._dynfunc": "Environment make_function",
    "numba.core.cgutils": "get_or_insert_function pack_array unpack_tuple",
    "numba.core.codegen:JITCPUCodegen": "_pass_builder magic_tuple",
    "numba.core.codegen:JITCodeLibrary": "_get_compiled_object _get_module_for_linking _optimize_final_module "
    "_optimize_functions enable_object_caching finalize",
    "numba.core.compiler": "Compiler.define_pipelines",
    "numba.core.compiler_lock": "global_compiler_lock",
    "numba.core.compiler_machinery": "register_pass",
    "numba.core.lowering:Lower": "delvar lower_getitem lower_setitem",
    "numba.core.registry": "cpu_target",
    "numba.core.typed_passes": "NativeLowering.lowering_class",
    "numba.core.typing.templates": "AttributeTemplate",
}


def check_compiler() -> None:
    for owner, names in _NEEDED.items():
        for name in (f"{owner}{'.' if ':' in owner else ':'}{name}" for name in names.split()):
            try:
                pkgutil.resolve_name(name)
            except (ImportError, AttributeError):
                raise InstallationError(
                    f"archipelago cannot use numba {numba.__version__} with llvmlite {llvmlite.__version__}, which "
                    f'lack {name}. Install versions that are tested: pip install "{TESTED[0]}" "{TESTED[1]}"'
                ) from None


check_compiler()
