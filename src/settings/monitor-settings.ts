import { InputError } from '../trace/input-error.js';
import { printable } from '../trace/printable.js';
import { readConfigFile } from './config-file.js';
import { findSetting, settingText, unknownKeys, unknownVariables, type Setting } from './settings.js';

const NAMES = ['level', 'trace', 'values', 'ignore', 'collector', 'history'];
const PATHS = ['trace', 'ignore'];
/** `run` records the process already, and a second copy of each transaction would be checked against the first. */
const LEFT_TO_RUN = ['trace', 'collector'];

/** The settings that stand in for the options that `createMonitor` was not given. */
export function monitorSettings(options: { config?: string }): Setting[] {
  const config = readConfigFile(options.config);
  const underRun = Boolean(process.env.ISOWATCH_RUN);
  // Other names may belong to a command, so only near misses are known to be wrong.
  const wrongKey = unknownKeys(config.values, NAMES).find(({ misspelt }) => misspelt);
  if (wrongKey) throw new InputError(wrongKey.message, config.path);
  for (const { message, misspelt } of underRun ? [] : unknownVariables(NAMES)) {
    if (misspelt) process.emitWarning(printable(message), 'IsowatchWarning');
  }
  return NAMES.filter((name) => Reflect.get(options, name) === undefined)
    .filter((name) => !(underRun && LEFT_TO_RUN.includes(name)))
    .flatMap((name) => findSetting(name, config) ?? [])
    .map((setting) => ({ ...setting, value: settingText(setting, PATHS.includes(setting.name)) }));
}
