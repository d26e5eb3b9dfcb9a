import { delimiter } from 'node:path';
import { InvalidArgumentError, type Command, type Option } from 'commander';
import { readConfigFile, type ConfigFile } from '../settings/config-file.js';
import {
  findSetting,
  settingSwitch,
  settingText,
  unknownKeys,
  unknownVariables,
  withOrigins,
  type Setting,
} from '../settings/settings.js';
import { isFields } from '../trace/fields.js';
import { InputError } from '../trace/input-error.js';
import { say } from './terminal.js';

const PATH_PLACEHOLDER = /[<[](file|folder|dir|path)/;
const HELP = `
Each option can also be a variable, as in ISOWATCH_LEVEL=si, or a key of the config file, as in {"level": "si"}.
Flags come first, then variables, then the file.`;

const settable = ({ options }: Command): Option[] => options.filter((option) => option.long !== '--config');
const namesOf = (commands: readonly Command[]): string[] => [
  ...new Set(commands.flatMap(settable).map((option) => option.attributeName())),
];

/** Every section is checked, whichever command runs. */
function checkKeys({ path, values }: ConfigFile, commands: readonly Command[]): void {
  const unknown = unknownKeys(values, [...namesOf(commands), ...commands.map((command) => command.name())]);
  for (const command of commands) {
    const section = values[command.name()] ?? {};
    if (!isFields(section)) throw new InputError(`"${command.name()}" must be an object of settings`, path);
    unknown.push(...unknownKeys(section, namesOf([command]), command.name()));
  }
  if (unknown[0]) throw new InputError(unknown[0].message, path);
}

function valueFor(option: Option, setting: Setting): unknown {
  if (!option.required && !option.optional) return settingSwitch(setting);
  const { value, file, origin } = setting;
  // A repeatable option is known by the list that it starts from.
  const isList = option.variadic || Array.isArray(option.defaultValue);
  const items = !isList ? [value] : file === undefined ? String(value).split(delimiter) : [value].flat();
  const texts = items.map((item) => settingText({ ...setting, value: item }, PATH_PLACEHOLDER.test(option.flags)));
  const { parseArg } = option;
  if (!parseArg) return isList ? texts : texts[0];
  try {
    return texts.reduce((previous: unknown, text) => parseArg(text, previous), option.defaultValue);
  } catch (error) {
    if (!(error instanceof InvalidArgumentError || error instanceof InputError)) throw error;
    throw new InputError(error.message, origin);
  }
}

/**
 * Lets variables and the config file set every option of every command defined so far.
 * Returns a function that adds to a command's error the origin of any such setting that it mentions.
 */
export function applySettings(program: Command): (error: unknown) => unknown {
  const used: (Setting & { flag?: string })[] = [];
  for (const command of program.commands) {
    command.option('--config <file>', 'read settings from this file (default: isowatch.config.json)');
    command.addHelpText('after', HELP);
  }
  program.hook('preAction', (_program, command) => {
    const config = readConfigFile(command.getOptionValue('config'));
    checkKeys(config, program.commands);
    for (const { message } of unknownVariables(namesOf(program.commands))) say(`warning: ${message}`);
    const found = settable(command).flatMap((option) => {
      const name = option.attributeName();
      const setting = command.getOptionValueSource(name) !== 'cli' && findSetting(name, config, command.name());
      return setting ? [{ ...setting, flag: option.long, value: valueFor(option, setting) }] : [];
    });
    for (const { name, value, file } of found) command.setOptionValueWithSource(name, value, file ? 'config' : 'env');
    used.push(...found);
  });
  return (error) => withOrigins(error, used);
}

/** Refuses a flag that means nothing alone. The same setting from elsewhere may be meant for another command. */
export function checkNeeds(command: Command, needs: Record<string, string>): void {
  const nameOf = (flag: string): string => command.options.find(({ long }) => long === flag)?.attributeName() ?? flag;
  for (const [flag, other] of Object.entries(needs)) {
    if (command.getOptionValueSource(nameOf(flag)) !== 'cli') continue;
    if (command.getOptionValue(nameOf(other)) === undefined) throw new InputError(`${flag} needs ${other}`);
  }
}
