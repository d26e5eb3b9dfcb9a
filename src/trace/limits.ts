// What a reader accepts. docs/limits.md is the manual for this file.

/** In bytes. It also bounds a run of blank lines. */
export const LONGEST_LINE = 64 << 20;

/** Lists and objects inside one another. */
export const DEEPEST_NESTING = 256;

/** In one transaction. */
export const MOST_OPERATIONS = 2_000_000;

/** Lists and objects on one line. */
export const MOST_CONTAINERS = 5_000_000;

/** An id, key or other name, in UTF-16 code units. */
export const LONGEST_NAME = 65_536;

/** In digits. */
export const LONGEST_VERSION = 100;
