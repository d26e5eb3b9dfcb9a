export { atLevel, lowestAllocation, maximalRobustSubsets, promote } from './allocations.js';
export { smallestSplitSchedule, splitSchedules } from './split-schedules.js';
export type * from './templates.js';
export { analyseLevels, type LevelsAnswer, type LevelsReport } from './program-levels.js';
