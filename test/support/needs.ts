import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import type { TestContext } from 'vitest';
import { ROOT } from './process';

/** Skips a test that this machine cannot run. CI installs everything, so there it fails instead. */
export function need(context: TestContext, available: boolean, what: string): void {
  if (available) return;
  if (process.env.CI) throw new Error(`CI must provide ${what}`);
  context.skip(`needs ${what}`);
}

/** The full path of a program on the PATH; skips the test without it. */
export function needProgram(context: TestContext, name: string): string {
  const paths = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name));
  const found = paths.find((path) => existsSync(path));
  need(context, found !== undefined, name);
  return found!;
}

/**
 * The path of a reference file, such as a real ETS project, in the folder that KNXWIRE_REFERENCE_FILES names.
 * The test is skipped if no folder is named, and fails if the named folder lacks the file.
 */
export function needShared(context: TestContext, file: string): string {
  const folder = process.env.KNXWIRE_REFERENCE_FILES;
  if (!folder) return context.skip(`needs ${file} in the folder named by KNXWIRE_REFERENCE_FILES`);
  const path = resolve(ROOT, folder, file);
  if (!existsSync(path)) throw new Error(`KNXWIRE_REFERENCE_FILES is set, but there is no ${path}`);
  return path;
}

export const PRIVATE_NETWORK = join(ROOT, 'scripts/private-network.sh');

let privateNetworkWorks: boolean | undefined;

export function needPrivateNetwork(context: TestContext): void {
  privateNetworkWorks ??= spawnSync(PRIVATE_NETWORK, ['true']).status === 0;
  need(context, privateNetworkWorks, 'a network namespace (Linux, iproute2, and root or user namespaces)');
}
