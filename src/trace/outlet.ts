/** Where a writer's lines go: files, a checker or a publisher. No method throws, and only `settle` may wait. */
export interface Outlet {
  /** It takes no records now. */
  readonly full: boolean;
  /** The next records must follow a header. */
  readonly needsHeader: boolean;
  /** Set by the writer. Called when records that were accepted turn out lost. */
  onLoss?: (records: number, cause: string) => void;
  /** Announces a header, and returns its `part`. */
  begin(): number;
  /** Takes whole lines, which stand for `records` records if they are lost. */
  append(lines: string, records: number): void;
  /** Hands over everything before it returns. More may be appended afterwards. */
  flush(): void;
  /** The process is exiting. Waits, briefly, for what was flushed to leave it. */
  settle?(): void;
}
