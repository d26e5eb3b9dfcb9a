// MySQL warns of each assignment to a user variable. The application must not be told of those that isowatch made.
import type { Packet } from './driver.js';

/** The largest length that is encoded as a single byte. */
const LONGEST_INFO = 250;

/** The text that follows the count, such as "Rows matched: 1  Changed: 1  Warnings: 2", repeats it as its last number. */
function correctInfo(packet: Packet, at: number, added: number): void {
  const { buffer, end } = packet;
  const length = at < end ? (buffer[at] ?? 0) : 0;
  if (length > LONGEST_INFO) return;
  const number = /\d+(?=\D*$)/.exec(buffer.toString('latin1', at + 1, at + 1 + length));
  if (!number) return;
  const corrected = String(Math.max(0, Number(number[0]) - added));
  const start = at + 1 + number.index;
  const saved = number[0].length - corrected.length;
  buffer.write(corrected, start, 'latin1');
  buffer.copyWithin(start + corrected.length, start + number[0].length, end);
  buffer[at] = length - saved;
  packet.end -= saved;
}

/** Takes `added` warnings out of an OK packet whose count is at `at`, and returns how many are left. */
export function discountWarnings(packet: Packet, at: number, added: number): number {
  const counted = packet.buffer.readUInt16LE(at);
  if (added === 0) return counted;
  const own = Math.max(0, counted - added);
  packet.buffer.writeUInt16LE(own, at);
  correctInfo(packet, at + 2, added);
  return own;
}
