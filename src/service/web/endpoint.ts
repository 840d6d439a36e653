import type { IncomingMessage, ServerResponse } from 'node:http';
import { failureOf, LONGEST_WAIT, type CommandOptions } from '../../building/control';
import { KnxError } from '../../common/errors';
import { rule, TEXT, type Rule } from '../../common/options';
import { show } from '../../common/text';
import { badRequest, checkRequest, readJson, replyJson } from '../http/messages';
import type { Caller } from '../http/roles';
import type { Route } from '../http/server';
import { httpErrorOf } from './failures';

/** The query of a GET, or the body of a POST. */
export type Fields = Readonly<Record<string, unknown>>;

/** Routes by their path below `/api/`. */
export type Endpoints = Readonly<Record<string, Route>>;

interface Call {
  /** A route for `anyone` is not told. */
  readonly caller: Caller | undefined;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

/** What it gives is sent as JSON. A `KnxError` or an `HttpError` is sent as a refusal. */
type Handler = (fields: Fields, call: Call) => unknown;

/** Milliseconds that a request stays open while its telegram waits for the bus, and then for the confirmation. */
const LONGEST_ANSWER = LONGEST_WAIT + 15_000;

const endpoint =
  (method: Route['method']) =>
  (known: readonly string[], handle: Handler, role?: Route['role']): Route => ({
    method,
    role,
    async answer(request, response, query, caller) {
      const fields =
        method === 'GET' ? Object.fromEntries(new URLSearchParams(query)) : await readJson(request);
      const unknown = Object.keys(fields).find((name) => !known.includes(name));
      if (unknown !== undefined) throw badRequest(`there is no field ${show(unknown)}`);
      if (method === 'POST') response.setTimeout(LONGEST_ANSWER);
      try {
        replyJson(response, 200, (await handle(fields, { caller, request, response })) ?? {});
      } catch (error) {
        throw error instanceof KnxError ? httpErrorOf(failureOf(error)) : error;
      }
    },
  });

/** A route that takes the fields that it lists. It is the owner's, unless it names a role. */
export const get = endpoint('GET');
export const post = endpoint('POST');

/** A field that must be given. */
export const field = <T>(fields: Fields, name: string, wanted: Rule<T>): T =>
  checkRequest.argument(name, fields[name], wanted);
export const textOf = (fields: Fields, name: string): string => field(fields, name, TEXT);
export const cursorOf = (fields: Fields): string => textOf({ cursor: '', ...fields }, 'cursor');

const TIME = rule<number>('a time in milliseconds', (value) => typeof value === 'number');
/** A click's age, and what tells it from others. A browser sends a request again by itself if its connection breaks. */
export const clickOf = (fields: Fields): CommandOptions => ({
  age: Date.now() - field({ at: Date.now(), ...fields }, 'at', TIME),
  id: 'at' in fields ? JSON.stringify(fields) : undefined,
});
