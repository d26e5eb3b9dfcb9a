/** Bad usage or input. Its message is the whole story: one line, shown without a stack trace. */
export class InputError extends Error {
  readonly code = 'ISOWATCH_BAD_INPUT';
  override readonly name = 'InputError';

  constructor(cause: string, file?: string, line?: number) {
    super(file === undefined ? cause : `${file}${line === undefined ? '' : `:${line}`}: ${cause}`);
  }
}

/** The input ends early, and all that it gave before is sound. A reader may go on with that, if it says so. */
export class CutShort extends InputError {}
