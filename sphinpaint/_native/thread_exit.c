/* On Windows, free a thread's storage only after libgomp has finished with it.
 *
 * GCC emulates thread-local storage there, and MinGW frees it in the first of the callbacks that
 * run as a thread ends. libgomp's own clean-up runs in a later one, and would read what was freed.
 * So the linker sends GCC's request for that freeing here, where it is done in the last callback.
 */
#include <windows.h>

static DWORD storage_key;
static void (*free_storage)(void *);

/* In these modules, only the emulation makes this request, and only once. */
int __wrap___mingwthr_key_dtor(DWORD key, void (*destructor)(void *))
{
    storage_key = key;
    __atomic_store_n(&free_storage, destructor, __ATOMIC_RELEASE);
    return 0;
}

static void NTAPI at_thread_event(void *module, DWORD reason, void *reserved)
{
    if (reason != DLL_THREAD_DETACH || !__atomic_load_n(&free_storage, __ATOMIC_ACQUIRE)) return;
    void *storage = TlsGetValue(storage_key);
    if (storage) {
        TlsSetValue(storage_key, NULL);
        free_storage(storage);
    }
}

/* Windows calls these in the order of their sections' names. libgomp's runs from .CRT$XLF. */
__attribute__((used, section(".CRT$XLY")))
static const PIMAGE_TLS_CALLBACK last_callback = at_thread_event;
