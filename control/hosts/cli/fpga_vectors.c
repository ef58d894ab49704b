#include "control/hosts/cli/fpga_vectors.h"

#include <stdlib.h>
#include <sys/stat.h>

#define VECTORS_VERSION 1

static void add_word(struct buffer *text, const struct fixed_row *row,
                     const struct phase_design *design)
{
    const uint64_t decimal = row->step.decimal & ((UINT64_C(1) << design->phase_bits) - 1);
    const int32_t amp = step_in_band(row->step, design) ? row->amp : 0;

    buffer_print(text, "%08X%08X%08X%08X%02X%07X%07X\n", (uint32_t)decimal, row->step.numerator,
                 (uint32_t)amp, row->offset, row->output, (uint32_t)row->gain[0],
                 (uint32_t)row->gain[1]);
}

bool vectors_begin(struct vectors *vectors, const struct fixed_model *model, uint64_t frames,
                   struct error *error)
{
    const struct phase_design *design = model->design;
    const uint32_t constants[] = {VECTORS_VERSION,      design->phase_bits, design->rate,
                                  model->used,          model->outputs,     (uint32_t)frames,
                                  (uint32_t)model->gain};

    if (frames * (model->used + model->outputs) > MAX_VECTOR_WORDS)
        return fail(error, "--vectors: more than %d phases and samples; shorten --duration",
                    MAX_VECTOR_WORDS);
    for (size_t i = 0; i < COUNT_OF(constants); i++)
        buffer_print(&vectors->constants, "%08X\n", constants[i]);
    for (size_t i = 0; i < QUARTER_SIZE; i++)
        buffer_print(&vectors->sine, "%06X\n", (uint32_t)model->quarter[i]);
    for (uint32_t r = 0; r < model->used; r++) {
        if (model->rows[r].ramp_left > 0)
            return fail(error,
                        "--vectors: the RAM holds no ramps; leave /bank/smoothing and /panic out");
        add_word(&vectors->ram, &model->rows[r], design);
    }
    struct accumulator *accumulators = allocate(model->used, sizeof *accumulators);

    for (uint64_t frame = 0; frame < frames; frame++) {
        for (uint32_t r = 0; r < model->used; r++) {
            buffer_print(&vectors->phases, "%08X%08X\n", accumulators[r].phase,
                         accumulators[r].counter);
            fixed_advance(&accumulators[r], model->rows[r].step, design);
        }
    }
    free(accumulators);
    return true;
}

void vectors_add_samples(struct vectors *vectors, float *const *channels, uint32_t outputs,
                         size_t frames)
{
    for (size_t i = 0; i < frames; i++)
        for (uint32_t c = 0; c < outputs; c++)
            buffer_print(&vectors->samples, "%06X\n",
                         (uint32_t)(int32_t)(channels[c][i] * (1 << FIXED_SAMPLE_BITS)) & 0xFFFFFF);
}

bool vectors_write(const struct vectors *vectors, const char *folder, struct error *error)
{
    const struct {
        const char *name;
        const struct buffer *text;
    } files[] = {{"constants", &vectors->constants},
                 {"ram", &vectors->ram},
                 {"sine", &vectors->sine},
                 {"phases", &vectors->phases},
                 {"samples", &vectors->samples}};
    bool ok = true;

    mkdir(folder, 0777);
    for (size_t i = 0; ok && i < COUNT_OF(files); i++) {
        char *path = format_text("%s/%s.hex", folder, files[i].name);

        ok = file_write(path, files[i].text, error);
        free(path);
    }
    return ok;
}

void vectors_free(struct vectors *vectors)
{
    buffer_free(&vectors->constants);
    buffer_free(&vectors->ram);
    buffer_free(&vectors->sine);
    buffer_free(&vectors->phases);
    buffer_free(&vectors->samples);
}
