import type { Session } from '../protocol.js';

/** What the server has said of this browser. It is asked again after each loss of the server, and each sign-in. */
export const session: Partial<Session> = {};

export const isOwner = (): boolean => session.role === 'owner';
