#!/usr/bin/env node
import { runAsProgram } from '@afterglow/cli/internal';
import { createContext } from './create-context.js';

await runAsProgram({ createContext });
