// Loaded before the command line, whose embedded and scratch servers then start from the prepared cluster.
import { DataFolder } from '../../dist/database/embedded/data-folder.js';
import { copyCluster } from './copy-cluster.js';

DataFolder.prototype.initialise = async function () {
  copyCluster(this.path);
};
