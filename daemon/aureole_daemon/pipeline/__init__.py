"""From stored or imported frames to retrievals."""
