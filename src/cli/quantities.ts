import { InputError } from '../trace/input-error.js';

const BYTES = { B: 1, KB: 1e3, MB: 1e6, GB: 1e9, TB: 1e12, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30, TiB: 2 ** 40 };
const MILLISECONDS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

function parseQuantity(text: string, flag: string, units: Record<string, number>): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/i.exec(text) ?? [];
  const quantity = Math.round(Number(amount) * (new Map(Object.entries(units)).get(unit ?? '') ?? 0));
  if (quantity > 0 && Number.isSafeInteger(quantity)) return quantity;
  const choices = Object.keys(units).join(', ');
  throw new InputError(`${flag} must be a number above 0 and one of the units ${choices}, not ${JSON.stringify(text)}`);
}

export const parseDelay = (text: string, flag: string): number => parseQuantity(text, flag, { ms: 1, s: 1000 });

export const parseBytes = (text: string, flag: string): number => parseQuantity(text, flag, BYTES);

export const parseMilliseconds = (text: string, flag: string): number => parseQuantity(text, flag, MILLISECONDS);
