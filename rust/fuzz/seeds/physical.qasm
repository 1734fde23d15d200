h $0; ctrl @ swap $0, $1, $5;
