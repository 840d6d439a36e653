#!/usr/bin/env node
import { defineJuice } from './hexabus/juice';
import { run } from './run';

void run('hexajuice', (program) => {
  const { version } = require('../../package.json') as { version: string };
  defineJuice(program.version(version), 'hexajuice');
});
