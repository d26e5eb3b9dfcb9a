import { printable } from '../trace/printable.js';

/** `JSON.stringify` leaves some characters that a terminal obeys. */
export const reportJson = (report: object, indent = 2): string =>
  `${JSON.stringify(report, undefined, indent).split('\n').map(printable).join('\n')}\n`;
