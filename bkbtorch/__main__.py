from bkbtorch._cli.main import main

raise SystemExit(main())
