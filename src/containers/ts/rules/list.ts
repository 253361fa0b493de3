/** The rules on a transport stream. */

import { rulesOf } from '../../../rules/rule.ts';
import * as buffers from './buffers.ts';
import * as carriage from './carriage.ts';
import * as descriptors from './descriptors.ts';
import * as dolbyVision from './dolby-vision.ts';
import * as green from './green.ts';
import * as programs from './programs.ts';
import * as transport from './transport.ts';
// The declarations of the rules need the subjects that it adds.
import './facts.ts';

export const TS_RULES = rulesOf(transport, programs, descriptors, dolbyVision, carriage, buffers, green);
