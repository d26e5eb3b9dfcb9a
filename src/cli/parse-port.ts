import { InputError } from '../trace/input-error.js';

export function parsePort(text: string, flag = '--port'): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InputError(`${flag} must be a number from 0 to 65535, not ${JSON.stringify(text)}`);
}
