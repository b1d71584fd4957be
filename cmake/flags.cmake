# Compiler and linker flags for everything in the tree.

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()

# Asserts stay on in every build type. There is no -march: the binary runs on any CPU of its kind.
set(CMAKE_C_FLAGS_RELEASE "-O2 -g")
# Without errno, sqrt() is one instruction, and the server need not map the maths library.
add_compile_options(-UNDEBUG -fno-plt -fno-math-errno)
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
                    -Wformat=2 -Wundef -Wvla)
if(HEARTH_WERROR)
    add_compile_options(-Werror)
endif()
add_link_options(LINKER:-z,relro,-z,now)

if(HEARTH_SANITIZE)
    set(HEARTH_DEBUG ON)
    add_compile_options(-O1 -fsanitize=${HEARTH_SANITIZE} -fno-sanitize-recover=all
                        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${HEARTH_SANITIZE})
elseif(CMAKE_BUILD_TYPE STREQUAL "Release")
    set(CMAKE_INTERPROCEDURAL_OPTIMIZATION ON)
    # With machine code beside the bytecode, a test links without optimising the engine again.
    if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
        set(CMAKE_C_COMPILE_OPTIONS_IPO -flto=auto -ffat-lto-objects)
        set(HEARTH_FAT_OBJECTS ON)
    endif()
endif()

add_compile_definitions(_GNU_SOURCE XXH_INLINE_ALL HEARTH_VERSION="${PROJECT_VERSION}"
                        HEARTH_DEBUG=$<BOOL:${HEARTH_DEBUG}>)
