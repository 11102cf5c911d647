// Convolutions as matrix products: images, channels last, to and from one row for each output pixel.
#pragma once
#include "functions.h"

// The rows are the output pixels from `first` on, counted across the batch. Pairs are down and across.
typedef struct {
  int patches, images, first, rows, channels;
  int in_size[2], out_size[2], filter[2], stride[2], dilation[2], padding[2];
} Patches;

INLINE void walk_patches(float *heap, const Patches *call, int folding) {
  const int channels = call->channels, height = call->in_size[0], width = call->in_size[1];
  const int taps = call->filter[1], dilation = call->dilation[1];
  float *patch = heap + call->patches;
  int x = call->first % call->out_size[1], y = call->first / call->out_size[1] % call->out_size[0];
  float *image = heap + call->images + (long)(call->first / call->out_size[1] / call->out_size[0]) * height * width * channels;
  for (int row = 0; row < call->rows; row++) {
    const int left = x * call->stride[1] - call->padding[1];
    // Away from the border, the taps of one line lie side by side.
    const int joined = dilation == 1 && left >= 0 && left + taps <= width ? taps : 1;
    const int size = joined * channels;
    for (int down = 0; down < call->filter[0]; down++) {
      const int line = y * call->stride[0] - call->padding[0] + down * call->dilation[0];
      for (int tap = 0; tap < taps; tap += joined, patch += size) {
        const int column = left + tap * dilation;
        float *pixel = image + ((long)line * width + column) * channels;
        if (line < 0 || line >= height || column < 0 || column >= width) {
          if (!folding) FOR_VECTORS(size, store_some(patch + at, count, splat(0)))
        } else if (folding) {
          FOR_VECTORS(size, store_some(pixel + at, count, load_some(pixel + at, count) + load_some(patch + at, count)))
        } else {
          FOR_VECTORS(size, store_some(patch + at, count, load_some(pixel + at, count)))
        }
      }
    }
    if (++x == call->out_size[1]) x = 0, y++;
    if (y == call->out_size[0]) y = 0, image += (long)height * width * channels;
  }
}

INLINE void unfold_patches_body(float *heap, const Patches *call) { walk_patches(heap, call, 0); }

// Adds the patches into the images.
INLINE void fold_patches_body(float *heap, const Patches *call) { walk_patches(heap, call, 1); }
