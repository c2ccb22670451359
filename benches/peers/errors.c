// The judge's inner loop, for triangles whose corners need not lie on samples.
#include <math.h>

// grid: each vertex's column and row. view: its place in the camera's axes. truth: each sample's pixel, NaN if out of view.
// error gets, for each sample in view and under a triangle, the most pixels that it is drawn from its true place.
void errors(long faces, const long (*face)[3], const double (*grid)[2], const double (*view)[3], long side,
            const float (*truth)[2], float *error, double focal) {
    for (long f = 0; f < faces; f++) {
        const double *a = grid[face[f][0]], *b = grid[face[f][1]], *c = grid[face[f][2]];
        double area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        long low[2], high[2];
        for (int k = 0; k < 2; k++) {
            low[k] = fmax(0, ceil(fmin(a[k], fmin(b[k], c[k])) - 1e-6));
            high[k] = fmin(side - 1, floor(fmax(a[k], fmax(b[k], c[k])) + 1e-6));
        }
        for (long y = low[1]; y <= high[1] && area != 0; y++)
            for (long x = low[0]; x <= high[0]; x++) {
                long at = y * side + x;
                if (isnan(truth[at][0])) continue;
                double u = ((b[0] - x) * (c[1] - y) - (b[1] - y) * (c[0] - x)) / area;
                double v = ((c[0] - x) * (a[1] - y) - (c[1] - y) * (a[0] - x)) / area, w = 1 - u - v, p[3];
                if (u < -1e-6 || v < -1e-6 || w < -1e-6) continue;
                for (int k = 0; k < 3; k++) p[k] = u * view[face[f][0]][k] + v * view[face[f][1]][k] + w * view[face[f][2]][k];
                double scale = focal / fmax(p[2], 1e-9);
                error[at] = fmaxf(error[at], hypot(p[0] * scale - truth[at][0], p[1] * scale - truth[at][1]));
            }
    }
}

// The same for heights. grid: each vertex's column, row and height. error gets each sample's distance from the mesh.
void height_errors(long faces, const long (*face)[3], const double (*grid)[3], long columns, long rows, const float *truth,
                   float *error) {
    for (long f = 0; f < faces; f++) {
        const double *a = grid[face[f][0]], *b = grid[face[f][1]], *c = grid[face[f][2]];
        double area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        long left = fmax(0, round(fmin(a[0], fmin(b[0], c[0])))), right = fmin(columns - 1, round(fmax(a[0], fmax(b[0], c[0]))));
        long top = fmax(0, round(fmin(a[1], fmin(b[1], c[1])))), bottom = fmin(rows - 1, round(fmax(a[1], fmax(b[1], c[1]))));
        for (long y = top; y <= bottom && area != 0; y++)
            for (long x = left; x <= right; x++) {
                double u = ((b[0] - x) * (c[1] - y) - (b[1] - y) * (c[0] - x)) / area;
                double v = ((c[0] - x) * (a[1] - y) - (c[1] - y) * (a[0] - x)) / area, w = 1 - u - v;
                if (u < -1e-9 || v < -1e-9 || w < -1e-9) continue;
                error[y * columns + x] = fmaxf(error[y * columns + x], fabs(u * a[2] + v * b[2] + w * c[2] - truth[y * columns + x]));
            }
    }
}
