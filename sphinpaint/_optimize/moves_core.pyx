"""The optimisers' inner loops, for moves.pyx."""

from .._native.cores cimport offer
from .._native.memory cimport DONE
from .._native.simd cimport real
from .._paper.ellipses cimport Ellipse, Window, tabulate_window
from .._paper.fast_paths.kernel_table cimport KernelTables, use_kernel_table
from .._paper.fast_paths.offsets cimport TABLE_SIZE
from .._paper.fast_paths.support_table cimport tabulate_supports
from .._paper.neighbours cimport leaf_size, read_model, start_search
from .._storage.mixture cimport Channel
from .canvas cimport Canvas, MIXED, close_canvas, forget_leaves
from .densify cimport Ranking, add_worst, update_errors, winner
from .estimates cimport estimate_leaves, list_rows
from .pricing cimport Pricing
from .refine cimport Refinement, commit, record_errors, try_move

leaf_side = leaf_size(2)

cdef uint8_t support_table[TABLE_SIZE]
tabulate_supports(support_table)
cdef KernelTables kernel_tables
cdef Window window
tabulate_window(&window)

cdef struct Board:
    Canvas canvas
    Ranking ranking
    Refinement refinement


cdef void open_board(Board* board, CanvasView view) noexcept:
    """It must be zeroed."""
    cdef Canvas* canvas = &board.canvas
    read_model(&canvas.model, &view.model, support_table, &window)
    use_kernel_table(&canvas.model, &kernel_tables)
    start_search(&canvas.search, &canvas.model, canvas.search_buffers)
    canvas.order, canvas.channels = MIXED if view.order < 0 else view.order, view.channels
    canvas.target, canvas.values = <real*>view.target, <real*>view.values
    canvas.labels, canvas.supports, canvas.listed = view.labels, <real*>view.supports, view.listed


cdef void add_level(Board* board, void* widest, idx rows, idx columns) noexcept:
    cdef int level = board.canvas.levels
    board.canvas.widest[level], board.canvas.levels = <real*>widest, level + 1
    board.canvas.level_shape[level][0], board.canvas.level_shape[level][1] = rows, columns


cdef void close_board(Board* board) noexcept:
    close_canvas(&board.canvas)


cdef void start_ranking(
    Board* board, int64_t* errors, int64_t* cell_errors, int* winners, idx size
) noexcept:
    cdef idx node
    board.ranking = Ranking(errors, cell_errors, winners, size, -1)
    for node in range(size - 1, 0, -1):
        winners[node] = winner(&board.ranking, 2 * node)


cdef Status rank_rows(Board* board, idx start, idx stop) noexcept nogil:
    list_rows(&board.canvas, start, stop)
    return update_errors(&board.canvas, &board.ranking)


cdef Status add(Board* board, int* chosen, idx count, idx* added) noexcept nogil:
    return add_worst(&board.canvas, &board.ranking, chosen, count, added)


cdef void start_refining(Board* board, double* leaf_errors, void* by_channel) noexcept:
    cdef Refinement* job = &board.refinement
    job.canvas, job.leaf_errors, job.shift = &board.canvas, leaf_errors, <real*>by_channel
    job.stiffness = job.shift + board.canvas.channels


cdef Status evaluate_rows(
    Board* board, idx start, idx stop, void* errors, double* uses
) noexcept nogil:
    list_rows(&board.canvas, start, stop)
    board.canvas.uses = uses
    cdef Status status = estimate_leaves(&board.canvas, -1)
    board.canvas.uses = NULL
    if status == DONE:
        commit(&board.refinement, NULL)
        record_errors(&board.canvas, <real*>errors)
    forget_leaves(&board.canvas)
    return status


cdef void set_prices(
    Board* board, double bit, float* place_bits, double* steps, int* channels
) noexcept:
    board.refinement.pricing = Pricing(bit, place_bits, steps, <Channel*>channels)


cdef Status move(
    Board* board, int* position, int destination, bint near, double least_gain, double leniency
) noexcept nogil:
    return try_move(&board.refinement, position, destination, near, least_gain, leniency)


cdef Core core = Core(
    sizeof(real), sizeof(Ellipse), sizeof(Board), open_board, add_level, close_board, start_ranking,
    rank_rows, add, start_refining, evaluate_rows, set_prices, move,
)
table = offer(&core, "moves")
