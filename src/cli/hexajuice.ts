#!/usr/bin/env node
import { defineJuice } from './hexabus/juice';
import { run } from './run';
import { withoutSettings } from './settings';

void run('hexajuice', (program) => {
  const { version } = require('../../package.json') as { version: string };
  defineJuice(withoutSettings(program).version(version), 'hexajuice');
});
