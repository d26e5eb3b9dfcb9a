import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Slowest first. A fresh clone has no timings, and a long file that starts late leaves a core idle at the end. */
const SLOW = ['package', 'transparency/pg', 'publisher', 'serve', 'suites', 'orms', 'dashboards', 'provoke', 'units'];

function rank({ moduleId, project }: TestSpecification): number {
  const place = SLOW.findIndex((folder) => moduleId.startsWith(`${project.config.root}/test/${folder}/`));
  return place < 0 ? SLOW.length : place;
}

export class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}
