// Preloaded by the benchmark, so that with KEEP_INLINING set the command line cannot turn V8's inlining off.
const v8 = require('node:v8');

const { setFlagsFromString } = v8;
v8.setFlagsFromString = (flag) => {
  setFlagsFromString(process.env.KEEP_INLINING ? flag.replace('--no-turbo-inlining', '--turbo-inlining') : flag);
};
