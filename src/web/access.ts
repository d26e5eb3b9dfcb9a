// Who may read the findings.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { type AddressInfo, BlockList, isIP } from 'node:net';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export const isLoopback = (address: string): boolean => LOOPBACK.check(address, isIP(address) === 6 ? 'ipv6' : 'ipv4');

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
/** Digests have one length, so the time taken tells nothing of either text. */
const same = (a: string, b: string): boolean => timingSafeEqual(digest(a), digest(b));

export const newToken = (): string => randomBytes(24).toString('base64url');

/** A web site can point its own name at 127.0.0.1, and then read what is served there. It cannot use these names. */
export function namesThisMachine({ headers }: IncomingMessage, listeningOn: string): boolean {
  const name = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/.exec(headers.host?.toLowerCase() ?? '');
  const host = name?.[1] ?? name?.[2] ?? '';
  return host === 'localhost' || host === listeningOn.toLowerCase() || (isIP(host) !== 0 && isLoopback(host));
}

export class TokenGate {
  readonly #token: string;
  readonly #cookie: string;

  constructor(token: string, { port }: AddressInfo) {
    this.#token = token;
    // A host's cookies go to all its ports, so this one is named for the port and does not hold the token itself.
    this.#cookie = `isowatch-${port}=${digest(`cookie ${port} ${token}`).toString('base64url')}`;
  }

  accepts(token: string): boolean {
    return same(token, this.#token);
  }

  admits({ headers: { authorization = '', cookie = '' } }: IncomingMessage): boolean {
    const bearer = /^Bearer +(.+)$/i.exec(authorization)?.[1];
    if (bearer !== undefined && this.accepts(bearer)) return true;
    return cookie.split(';').some((each) => same(each.trim(), this.#cookie));
  }

  /** `Lax`, because an alert's link is followed from another site. */
  setCookie({ headers }: IncomingMessage): string {
    return `${this.#cookie}; HttpOnly; SameSite=Lax${headers['x-forwarded-proto'] === 'https' ? '; Secure' : ''}`;
  }
}
