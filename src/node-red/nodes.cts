// Node-RED requires this file by its path, and calls what it exports. The editor's half is nodes.html beside it.
import { register } from './register';

export = register;
